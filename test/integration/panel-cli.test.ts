import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../../lib/config/paths';
import { project } from '../support/packs';
import { PANEL, panelProject, panelYaml } from '../support/panel-files';
import { cleanEnvironment } from '../support/stack';

function convene(cwd: string, ...args: string[]) {
  const command = [path.join(packageRoot, 'bin/convene.js'), ...args];
  return spawnSync(process.execPath, command, { cwd, env: cleanEnvironment(), encoding: 'utf8' });
}

test('a new panel is small, passes lint, and shows its prompts', () => {
  const { at } = project();
  const run = (...args: string[]) => convene(at('.'), ...args);
  const inputs = ['--set', 'text=It came broken', '--set', 'orderValue=80'];
  expect(run('panel', 'new', 'refund').stdout).toContain(`Wrote ${PANEL}`);
  expect(readFileSync(at(PANEL), 'utf8').split('\n').length).toBeLessThan(15);
  expect(run('panel', 'new', 'refund').stderr).toMatch(/^CONFLICT/);
  expect(run('panel', 'new', '../up').stderr).toMatch(/must be kebab-case/);
  expect(run('panel', 'lint')).toMatchObject({ status: 0, stdout: 'panel:lint panels\nOK\n' });

  const { stdout } = run('panel', 'dry-run', PANEL, ...inputs);
  expect(stdout).toContain('-- system\nYou speak for the customer.\n\nQuestion: What should');
  expect(stdout).toContain('"orderValue": 80');
  expect(stdout).toContain('Estimated cost: unknown');
  expect(stdout).toMatch(/A run would be refused.*CONVENE_MODEL/);
  expect(JSON.parse(run('scenario', 'dry-run', PANEL, ...inputs).stdout)).toMatchObject({
    display: { scenarioRef: 'panels/refund@1.0.0' },
  });
});

test('a faulty panel fails each check with its line', () => {
  const { at } = panelProject(panelYaml({ seats: { judge: { model: 'opnai/gpt-4o' } } }));
  for (const command of ['panel validate', 'scenario validate', 'scenario lint']) {
    const { status, stdout } = convene(at('.'), ...command.split(' '), PANEL);
    expect(stdout).toMatch(/FAIL .*did you mean "openai\/gpt-4o".*\[panels\/refund.yaml:9:5\]/);
    expect(status).toBe(1);
  }
});

test('a dry run prices seats without a key, and shows each what it sees', () => {
  const pdf = '%PDF-1.7';
  const { at } = panelProject(
    panelYaml({
      inputs: { scan: 'file' },
      seats: {
        judge: { model: 'openai/gpt-4o-mini', sees: ['n'] },
        own: { model: 'office/big', settings: { maxTokens: 10 } },
        local: { model: 'ollama/llama3.2' },
        limit: { rules: [{ when: 'inputs.n > 1', outcome: 'hold' }] },
      },
    }),
    {
      'scan.pdf': pdf,
      'models.yaml':
        "providers: { office: { baseUrl: 'http://127.0.0.1:1/v1', apiKey: '${OFFICE_KEY}', prices: { big: { input: 0, output: 1000 } } } }",
    },
  );
  const args = ['--set', 'n=2', '--set', 'scan=@scan.pdf', '--json'];
  const { seats, estimate } = JSON.parse(
    convene(at('.'), 'panel', 'dry-run', PANEL, ...args).stdout,
  );
  const [judge, own, local, limit] = seats;
  expect(JSON.parse(judge.messages[1].content)).toEqual({ inputs: { n: 2 } });
  expect(judge.estimatedCostUsd).toBeCloseTo((judge.inputTokens * 0.15 + 100 * 0.6) / 1e6, 9);
  expect(own.messages[1].content[1].file.file_data).toBe(
    `convene-file:${createHash('sha256').update(pdf).digest('hex')}`,
  );
  expect([own.estimatedCostUsd, local.estimatedCostUsd]).toEqual([0.01, null]);
  expect(limit.answer.outcome).toBe('hold');
  expect(estimate).toMatchObject({ usd: judge.estimatedCostUsd + 0.01, unpricedSeats: 1 });
});

test.each([
  [
    'support-triage',
    ['ticketId=1', 'text=a', 'orderValue=9', 'refundsThisYear=3'],
    'Rule 2 decides, and no seat is asked: escalate',
  ],
  [
    'code-change-risk',
    ['summary=a', 'diff=x\ndiff --git a/.github/ci b/.github/ci'],
    'Rule 3 decides',
  ],
  ['expense-approval', ['amount=90'], '== limits: rules\npay {"amount":75}'],
])('the rules of the shipped %s apply', (name, inputs, expected) => {
  const flags = inputs.flatMap((input) => ['--set', input]);
  const { stdout } = convene(
    project().at('.'),
    'panel',
    'dry-run',
    `panels/${name}@1.0.0`,
    ...flags,
  );
  expect(stdout).toContain(expected);
  expect(stdout).toContain('Estimated cost: $0.00');
});
