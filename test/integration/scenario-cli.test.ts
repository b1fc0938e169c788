import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../../lib/config/paths';
import { scaffoldScenario } from '../../lib/scaffold/new-scenario';
import { errorFrom, project, REF, SCENARIO, scenarioYaml, VERSION } from '../support/packs';
import { cleanEnvironment } from '../support/stack';

function scenario(cwd: string, ...args: string[]) {
  const command = [path.join(packageRoot, 'bin/convene.js'), 'scenario', ...args];
  return spawnSync(process.execPath, command, { cwd, env: cleanEnvironment(), encoding: 'utf8' });
}

test('the quickstart leads from nothing to a compiled scenario', () => {
  const { at } = project({ 'empty/inputs.json': '{"sampleField":"hello"}' });
  const cwd = at('empty');
  const file = 'packs/demo/scenarios/my-sample/1.0.0/scenario.yaml';
  expect(scenario(cwd, 'new', 'demo', 'my-sample').status).toBe(0);
  expect(scenario(cwd, 'validate', file)).toMatchObject({
    status: 0,
    stdout: `scenario:validate ${file}\nOK\n`,
  });
  const { stdout } = scenario(
    cwd,
    'dry-run',
    'demo/my-sample@1.0.0',
    '--inputs',
    'inputs.json',
    '--mode',
    'live',
  );
  expect(JSON.parse(stdout)).toMatchObject({
    mode: 'live',
    scenarioMeta: { sessionContext: { sampleField: 'hello' } },
  });

  const [, schema] = /\$schema=(.*)/.exec(readFileSync(path.join(cwd, file), 'utf8'))!;
  expect(existsSync(path.resolve(cwd, file, '..', decodeURI(schema)))).toBe(true);
});

test('a faulty scenario fails with each problem and its location', () => {
  const participants = [{ id: 'risk', role: 'risk', agentRef: 'missing-agent' }];
  const { at } = project({
    [SCENARIO]: scenarioYaml({
      launch: { participants, contextTemplate: { a: '{{ inputs.unknown }}' } },
    }),
  });
  const { status, stdout } = scenario(at('.'), 'validate', SCENARIO);
  expect(status).toBe(1);
  expect(stdout.split('\n').slice(1)).toEqual([
    `FAIL participant risk agentRef "missing-agent" is not in the example-agent catalog [${SCENARIO}:24:9]`,
    `FAIL placeholder {{ inputs.unknown }} is not satisfied by schema defaults or any fixture [${SCENARIO}:26:7]`,
    'FAILED (2 error(s), 0 warning(s))',
    '',
  ]);
  expect(scenario(at('.'), 'dry-run', REF, '--set', 'amuont=1')).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(/^VALIDATION_ERROR: .*did you mean "amount"/),
  });
});

test('every shipped pack lints without warnings', () => {
  expect(JSON.parse(scenario(packageRoot, 'lint', 'packs', '--json').stdout)).toEqual({
    ok: true,
    problems: [],
  });
});

test('a copy of a shipped scenario includes its fragments', () => {
  const { at } = project();
  const from = ['--from', 'fraud/high-value-new-device@1.0.0', '--version', '2.0'];
  expect(scenario(at('.'), 'new', '007', 'no', ...from).status).toBe(0);
  expect(scenario(at('.'), 'lint', 'packs/007')).toMatchObject({
    status: 0,
    stdout: 'scenario:lint packs/007\nOK\n',
  });
});

test("a copy into another pack keeps its comments, and still reaches the first pack's data", () => {
  const { at, catalog, compile } = project({
    [SCENARIO]: `# Ask Legal first.\n${scenarioYaml()}    contextTemplate: !include ../../../data/a.json\n`,
    'packs/demo/data/a.json': '{"a": 1}',
  });
  const ref = { pack: 'other', scenario: 'copy', version: '1.0.0' };
  const [, file] = scaffoldScenario(at('packs'), ref, catalog.variant(REF).scenario);
  expect(readFileSync(file, 'utf8')).toMatch(/^# Ask Legal first/);
  expect(compile({ scenarioRef: 'other/copy@1.0.0' }).scenario.sessionContext).toEqual({ a: 1 });
});

test.each([
  [{}, /^CONFLICT: .*already exists/],
  [{ scenario: 'My_Sample' }, /must be kebab-case/],
  [{ version: '../1' }, /must look like 1.0.0/],
])('new with %j is refused, and overwrites nothing', (change, expected) => {
  const { at } = project();
  const ref = { pack: 'demo', scenario: 'review', version: '1.0.0', ...change };
  expect(errorFrom(() => scaffoldScenario(at('packs'), ref))).toMatch(expected);
  expect(readFileSync(at(SCENARIO), 'utf8')).toBe(scenarioYaml());
  expect(existsSync(at(`${VERSION}/templates`))).toBe(false);
});
