// Each `convene test` starts a stack, so one command covers many cases. The tests build on each other.
import { execFileSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { packageRoot } from '../../lib/config/paths';
import { startModelServer, type ModelServer, type Respond } from '../support/model-server';
import { newPng } from '../support/photo-panel';
import { startConvene } from '../support/processes';
import { cleanEnvironment } from '../support/stack';
import { tools } from '../support/tools';

const KEY = 'sk-test-0123456789abcdef';
const SCENARIO = 'packs/starter/scenarios/expense-review/1.0.0';
const RECORDING = 'panels/refund.recording.json';

// The twins send the same request, and get different replies.
const PANEL = `
question: Refund this order?
inputs: { text: string, photo: { type: file, optional: true } }
outcomes: { refund: { fields: { amount: number } }, refuse: Not our fault }
seats:
  twin-a: { model: default }
  twin-b: { model: default }
  backup: { model: openai/broken, fallback: openai/spare, prompt: Be kind. }
  slow: { model: openai/silent, timeout: 300ms }
  coded: { code: ./seat.js }
decide: { by: majority, ask: first }
review: { when: "inputs.text == 'cracked'" }
then: { refund: { post: 'RECEIVER' } }
tests:
  - { name: cracked, inputs: { text: cracked, photo: '@photo.png' }, expect: refund, fields: { amount: 20 }, review: true }
  - { name: dented, inputs: { text: dented }, expect: refund, review: false }
`;

const CODE_SEAT = `
exports.answer = async ({ inputs }) => {
  const response = await fetch(process.env.OPENAI_BASE_URL + '/chat/completions', {
    method: 'POST',
    headers: { authorization: 'Bearer ' + process.env.OPENAI_API_KEY },
    body: JSON.stringify({ model: 'coder', messages: [{ role: 'user', content: inputs.text }] }),
  });
  return JSON.parse((await response.json()).choices[0].message.content);
};`;

const respond: Respond = ({ model, text }, index) => {
  if (model === 'broken') return { status: 401, message: `Incorrect API key: ${KEY.slice(0, 12)}` };
  if (model === 'silent') return { delayMs: 60_000 };
  const reason = `Reply ${index}.`;
  // The starter's rules would reject this expense.
  if (text.includes('repay')) return JSON.stringify({ recommendation: 'APPROVE', reason });
  return JSON.stringify({ outcome: 'refund', fields: { amount: 20 }, reason });
};

const project = mkdtempSync(path.join(tmpdir(), 'convene test '));
const at = (name: string): string => path.join(project, name);
const read = (name: string): string => readFileSync(at(name), 'utf8');
const edit = (name: string, from: string | RegExp, to: string): void =>
  writeFileSync(at(name), read(name).replace(from, to));
let server: ModelServer;
let withProvider: NodeJS.ProcessEnv;

async function convene(args: string[], env: NodeJS.ProcessEnv = {}) {
  const command = startConvene(['test', ...args], { ...cleanEnvironment(), ...env }, project);
  return { code: await command.exited, output: command.output() };
}

beforeAll(async () => {
  server = await startModelServer({ respond, apiKey: KEY });
  const baseUrl = `${server.url}/v1`;
  withProvider = { OPENAI_API_KEY: KEY, OPENAI_BASE_URL: baseUrl, CONVENE_MODEL: 'openai/main' };
  cpSync(path.join(packageRoot, 'templates/starter'), project, { recursive: true });
  writeFileSync(at(`${SCENARIO}/fixtures/_expect.yaml`), 'no-receipt: approve');
  mkdirSync(at('panels'));
  writeFileSync(at('panels/refund.yaml'), PANEL.replace('RECEIVER', `${baseUrl}/chat/completions`));
  writeFileSync(at('panels/seat.js'), CODE_SEAT);
  writeFileSync(at('panels/photo.png'), newPng());
});

afterAll(async () => {
  await server.close();
  rmSync(project, { recursive: true });
});

test("--record saves every seat's calls, and touches neither a deployment nor the project's data", async () => {
  const deployment = { DATABASE_URL: 'not a database', TEMPORAL_TLS_CA: at('missing.pem') };
  const { code, output } = await convene(['--record'], { ...withProvider, ...deployment });
  expect(output).toContain(`Recorded 12 model calls in ${RECORDING}.`);
  expect(output).toContain('A call of the seat slow got no reply');
  expect(output).toContain(`Recorded 1 model call in ${SCENARIO}/recording.json.`);
  expect([code, output]).toEqual([0, expect.stringContaining('3 passed, 0 failed')]);
  // An action would have come to the same server, without a model.
  expect(server.requests.filter(({ model }) => !model)).toEqual([]);
  expect(JSON.stringify(server.requests.map(({ body }) => body))).toContain('data:image/png');
  expect(read(RECORDING)).not.toMatch(/sk-test|127\.0\.0\.1/);
  expect(existsSync(at('.convene'))).toBe(false);
});

test('a recording replays with no provider, and a miss shows the case and each answer', async () => {
  const name = 'a <b> & "c" ]]> \u0007 \uFFFF';
  const wrong = {
    name,
    inputs: { text: 'dented' },
    expect: 'refund',
    fields: { amount: 5 },
    review: true,
  };
  edit('panels/refund.yaml', /$/, `  - ${JSON.stringify(wrong).replace('\uFFFF', '\\uFFFF')}\n`);
  const shipped = path.join(packageRoot, 'panels/expense-approval.yaml');
  const before = server.requests.length;
  const { code, output } = await convene(['panels', 'packs', shipped, '--junit', 'out/a.xml']);

  expect([code, output]).toEqual([1, expect.stringContaining('8 passed, 1 failed')]);
  expect(server.requests).toHaveLength(before);
  expect(output).toContain('ok    no-receipt');
  expect(output).toContain('ok    A dearer meal is paid up to the limit');
  expect(output).toContain('Expected the field amount to be 5, but it is 20.');
  expect(output).toContain('Expected a review, but none is due.');
  expect(output).toMatch(/Inputs +\{"text":"dented"\}/);
  expect(output).toMatch(/Seat slow +absent – .*when it was recorded \(SEAT_TIMEOUT\)/);
  const { calls } = JSON.parse(read(RECORDING)).cases.find((each) => each.test === 'dented');
  for (const { seat, reply } of calls.filter((call) => call.reply)) {
    const { reason } = JSON.parse(reply.choices[0].message.content);
    expect(output).toMatch(new RegExp(`Seat ${seat} +refund, amount: 20 – ${reason}\n`));
  }

  const parse = `import json, sys, xml.etree.ElementTree as tree
root = tree.parse(sys.argv[1]).getroot()
case = root.find('.//failure/..')
print(json.dumps([root.attrib, case.get('name'), case[0].text]))`;
  expect(JSON.parse(execFileSync(tools.python, ['-c', parse, at('out/a.xml')]).toString())).toEqual(
    [
      expect.objectContaining({ tests: '9', failures: '1', errors: '0' }),
      'a <b> & "c" ]]> \uFFFD \uFFFD',
      expect.stringContaining('Seat twin-a'),
    ],
  );
  edit('panels/refund.yaml', /.*\n$/, '');
});

test('a changed prompt, model or input fails, although the outcome holds and a key is set', async () => {
  const changes = {
    prompt: ['Be kind.', 'Be fair.'],
    model: ['openai/spare', 'openai/other'],
    input: ['text: dented', 'text: bent'],
  };
  for (const [name, [from, to]] of Object.entries(changes)) {
    writeFileSync(at(`panels/${name}.yaml`), read('panels/refund.yaml').replace(from, to));
    cpSync(at(RECORDING), at(`panels/${name}.recording.json`));
  }
  edit('agents/expense-reviewer/main.ts', 'Our rules say', 'The rules say');
  const before = server.requests.length;
  const files = Object.keys(changes).map((name) => `panels/${name}.yaml`);
  const { code, output } = await convene([...files, 'packs'], withProvider);

  expect([code, output]).toEqual([1, expect.stringContaining('1 passed, 6 failed')]);
  expect(server.requests).toHaveLength(before);
  const [prompt, model, input, pack] = output.split('\n\n');
  expect(prompt).toContain('The seat backup has no recorded reply: its prompt');
  expect(prompt).toContain('Record again: convene test --record panels/prompt.yaml');
  expect(prompt).toMatch(/Outcome +refund, by vote/);
  expect(model).toMatch(/The seat backup .* its model has changed from .* to openai\/other/);
  expect(input).toMatch(/The seat coded .* its inputs have changed/);
  expect(pack).toMatch(/The seat \S+ has no recorded reply: its prompt/);
});

/** Returns the files' names. The code seat throws in the first round only. */
function writeBrokenPanels(): string[] {
  const rule = (outcome: string) => ({ rules: [{ outcome }] });
  const code = { code: './throws.js' };
  const panels = {
    outvoted: { seats: { a: rule('pay'), b: rule('pay'), c: code } },
    undecided: {
      seats: { a: rule('pay'), b: rule('refuse'), c: code },
      review: {},
      tests: [{ inputs: {}, review: true }],
    },
    recovered: { seats: { a: rule('pay'), b: rule('refuse'), c: code }, decide: { rounds: 2 } },
    keyless: { seats: { a: rule('pay'), b: rule('pay'), c: { model: 'anthropic/main' } } },
  };
  const common = {
    question: 'Pay?',
    outcomes: ['pay', 'refuse'],
    tests: [{ inputs: {}, expect: 'pay' }],
  };
  for (const [name, panel] of Object.entries(panels))
    writeFileSync(at(`panels/${name}.yaml`), JSON.stringify({ ...common, ...panel }));
  writeFileSync(
    at('panels/throws.js'),
    `exports.answer = ({ round }) => {
      if (round === 1) throw new Error('no ledger');
      return { outcome: 'pay', reason: 'Found it.' };
    };`,
  );
  return Object.keys(panels).map((name) => `panels/${name}.yaml`);
}

test('recording again drops stale cases, and a broken seat or an unfinished run saves nothing', async () => {
  const recorded = read(RECORDING);
  edit('panels/input.yaml', /.*name: cracked.*\n/, '');
  edit('panels/refund.yaml', /model: default/g, 'model: openai/broken');
  edit('panels/refund.yaml', /, fallback: openai\/spare/, '');
  edit(
    `${SCENARIO}/scenario.yaml`,
    /( *)participants:\n/,
    '$&$1  - { id: boss, role: manager, agentRef: human }\n',
  );
  const args = ['--record', 'panels/input.yaml', 'panels/refund.yaml', 'packs'];
  const { code, output } = await convene([...args, ...writeBrokenPanels()], {
    ...withProvider,
    ANTHROPIC_BASE_URL: server.url,
  });

  expect([code, output]).toEqual([1, expect.stringContaining('1 passed, 0 failed, 7 could not')]);
  expect(JSON.parse(read('panels/input.recording.json')).cases).toMatchObject([{ test: 'dented' }]);
  expect(output).toContain('PANEL_UNAVAILABLE');
  expect(output).toContain(`${RECORDING} was not written`);
  expect(read(RECORDING)).toBe(recorded);
  expect(output).toContain('waits for the ballot of boss, and a test cannot wait for a person');
  expect(readdirSync(at('panels')).filter((name) => name.endsWith('.tmp'))).toEqual([]);

  const reportOf = (name: string) =>
    output.split('\n\n').find((part) => part.startsWith(`panels/${name}.yaml`));
  for (const name of ['outvoted', 'undecided', 'recovered']) {
    expect(reportOf(name)).toContain('The seat c is broken: throws.js threw Error: no ledger');
    expect(existsSync(at(`panels/${name}.recording.json`))).toBe(false);
  }
  for (const name of ['outvoted', 'recovered'])
    expect(reportOf(name)).toMatch(/Outcome +pay, by vote/);
  expect(reportOf('keyless')).toMatch(/MODEL_NOT_CONFIGURED: Seat c: .*ANTHROPIC_API_KEY/);
});
