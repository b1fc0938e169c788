// Both clients against an API process of this file's own, which has a key and can be killed.
import { randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';
import { ConveneClient, RunFailedError } from '../../lib/client';
import { packageRoot } from '../../lib/config/paths';
import { claimPort, type PortClaim } from '../../lib/process/ports';
import { allEvents, clientOf, eventOf, UNDECIDED } from '../support/api';
import { describeInBrowser, useConsole } from '../support/browser';
import { addPhotoPanel, newPng } from '../support/photo-panel';
import { startConvene, startNode, startProgram, type TestProcess } from '../support/processes';
import { sharedStack } from '../support/stack';
import { tools } from '../support/tools';

const KEY = 'ops-key';
const stack = sharedStack();
const PANEL = addPhotoPanel(stack).ref;
const REVIEWED_PANEL = addPhotoPanel(stack, 'review: {}\n').ref;
const KEYED_SCENARIO = 'testing/once-per-note';

let port: PortClaim;
let api: TestProcess;
let url: string;
let client: ConveneClient;

async function startApi(): Promise<void> {
  const env = { ...stack.env, PORT: `${port.port}`, AUTH_API_KEYS: `ops:${KEY}` };
  api = startConvene(['api'], env, stack.projectDir);
  await api.waitFor(new RegExp(url));
}

/** Copies the undecided scenario, and gives it an idempotency key. */
function addKeyedScenario(): void {
  const scenarios = path.join(stack.packsDir, 'testing/scenarios');
  const text = readFileSync(path.join(scenarios, 'undecided/1.0.0/scenario.yaml'), 'utf8');
  const execution = "  execution: { idempotencyKey: 'note-{{ inputs.note }}' }\n";
  const folder = path.join(scenarios, 'once-per-note/1.0.0');
  mkdirSync(folder, { recursive: true });
  writeFileSync(
    path.join(folder, 'scenario.yaml'),
    text
      .replace('scenario: undecided', 'scenario: once-per-note')
      .replace('note: { type: string', 'note: { default: none, type: string') + execution,
  );
}

function startPython(args: string[], env: object = { CONVENE_URL: url, CONVENE_API_KEY: KEY }) {
  const PYTHONPATH = path.join(packageRoot, 'clients/python');
  const all = { ...stack.env, PYTHONPATH, PANEL, REVIEWED_PANEL, KEYED_SCENARIO, ...env };
  return startProgram(tools.python, ['-u', ...args], all);
}

async function outputOf(program: TestProcess): Promise<string> {
  if ((await program.exited) !== 0) throw new Error(program.output());
  return program.output();
}

const errorOf = (call: Promise<unknown>): Promise<any> => call.catch((error) => error);

beforeAll(async () => {
  addKeyedScenario();
  port = await claimPort();
  url = `http://127.0.0.1:${port.port}`;
  client = new ConveneClient({ url, apiKey: KEY });
  await startApi();
});
afterAll(async () => {
  await api.kill();
  port.release();
  rmSync(path.join(stack.packsDir, 'testing/scenarios/once-per-note'), { recursive: true });
});

test('the Python clients pass their tests', async () => {
  const pytest = ['-m', 'pytest', '-q', 'test/e2e/clients/test_python_client.py'];
  expect(await outputOf(startPython(pytest))).toMatch(/^\d+ passed/m);
}, 300_000);

test('a decision with a file is made once for its key', async () => {
  const inputs = { text: 'Broken', photo: new File([new Uint8Array(newPng())], 'lid & é.png') };
  const options = { idempotencyKey: randomUUID() };
  const { id, decision } = await client.decide({ scenarioRef: PANEL, inputs }, options);
  expect(decision).toMatchObject({ outcome: 'refund', fields: { amount: 70 } });
  expect(decision.seats![0]!.reason).toBe('Saw lid & é.png.');
  expect((await client.startRun({ scenarioRef: PANEL, inputs }, options)).runId).toBe(id);
  const other = client.decide({ scenarioRef: PANEL, inputs: { text: 'Other' } }, options);
  await expect(other).rejects.toMatchObject({ code: 'CONFLICT', metadata: { runId: id } });
});

test("a scenario's key replaces a generated one, but not the caller's", async () => {
  const request = { scenarioRef: KEYED_SCENARIO, inputs: { note: randomUUID() } };
  const { id } = await client.cancelRun((await client.startRun(request)).runId);
  await expect(client.decide(request)).rejects.toMatchObject({ run: { id } });

  const conflict = await errorOf(client.decide({ ...request, runLabel: 'other' }));
  expect(conflict).toMatchObject({ code: 'CONFLICT', metadata: { runId: id } });
  const repeat = await client.startRun(request, { idempotencyKey: conflict.idempotencyKey });
  expect(repeat.runId).toBe(id);

  const own = await client.startRun(request, { idempotencyKey: randomUUID() });
  expect((await client.cancelRun(own.runId)).id).not.toBe(id);
});

test('a generated key starts one run of a scenario that has none', async () => {
  const request = { scenarioRef: PANEL, inputs: { text: 'Broken' } };
  const options = { idempotencyKey: `convene-generated-${randomUUID()}` };
  const { runId } = await client.startRun(request, options);
  expect((await client.startRun(request, options)).runId).toBe(runId);
});

test('a failed run is thrown', async () => {
  const error = await errorOf(client.decide({ scenarioRef: PANEL, inputs: { text: 'undecided' } }));
  expect(error).toBeInstanceOf(RunFailedError);
  const { status, errorCode } = await client.getRun(error.run.id);
  expect([status, errorCode]).toEqual(['failed', error.code]);
});

test('a backtest of rows has results, and one of a file can be cancelled', async () => {
  const { id } = await client.startBacktest(PANEL, [
    { text: 'a', photo: newPng(), expected: 'refund' },
    { text: 'b', expected: 'refuse' },
  ]);
  expect((await client.waitForBacktest(id)).summary.templates[0]!.agreement!.rate).toBe(0.5);
  expect(await client.listBacktestRows(id, { filter: 'disagreements' })).toMatchObject([
    { row: 2, results: [{ decision: 'refund' }] },
  ]);

  const file = new File(['Complaint,n\nBroken,1\n'], 'cases.csv');
  const endless = await client.startBacktest(UNDECIDED, file, { column: 'note=Complaint' });
  const { backtestId } = await errorOf(client.waitForBacktest(endless.id, { timeoutMs: 0 }));
  await client.cancelBacktest(backtestId);
  expect(await client.waitForBacktest(backtestId)).toMatchObject({
    status: 'cancelled',
    fileName: 'cases.csv',
  });
});

test('waits and events continue after the API is killed, and a review ends meanwhile', async () => {
  const request = { scenarioRef: REVIEWED_PANEL, inputs: { text: 'Broken' } };
  const idempotencyKey = randomUUID();
  const { runId } = await client.startRun(request, { idempotencyKey });
  const python = startPython(['test/e2e/clients/follow_run.py', runId]);
  const decided = client.decide(request, { idempotencyKey, retryForMs: Infinity });
  const events = allEvents(client, runId);
  await eventOf(client, runId, 'review.requested');
  const open = (await client.listReviews()).filter((review) => review.runId === runId);
  expect(open).toEqual([await client.getReview(runId)]);
  for (const kind of ['sync', 'async'])
    await python.waitFor(RegExp(`^${kind} \\d+ review.req`, 'm'));

  await api.kill();
  await clientOf(stack).answerReview(runId, { outcome: 'refund', fields: { amount: 5 } });
  const expected = (await allEvents(clientOf(stack), runId)).map(
    ({ seq, type }) => `${seq} ${type}`,
  );
  await startApi();

  expect(await decided).toMatchObject({ id: runId, decision: { fields: { amount: 5 } } });
  expect((await events).map(({ seq, type }) => `${seq} ${type}`)).toEqual(expected);
  const output = await outputOf(python);
  expect(output.match(/(?<=^sync ).*/gm)).toEqual(expected);
  expect(output.match(/(?<=^async ).*/gm)).toEqual(expected);
});

test("the page's examples find the local stack, and print what their comments say", async () => {
  const page = readFileSync(path.join(packageRoot, 'docs/clients.md'), 'utf8');
  const blocks = (language: string) =>
    page.match(RegExp(`(?<=\`\`\`${language}\n)[^]*?(?=\`\`\`)`, 'g'))!;
  writeFileSync(path.join(stack.projectDir, 'panels/reviewed-refund.yaml'), blocks('yaml')[0]);
  const examples = [
    ...blocks('python').map((code) => ({ code, program: startPython(['-c', code], {}) })),
    ...blocks('js').map((code) => ({
      code,
      program: startNode(['--input-type=module', '-e', code], stack.env),
    })),
  ];
  for (const { code, program } of examples) {
    const lines = (await outputOf(program)).trim().split('\n');
    // A busy server can make the Python client log a retry.
    expect(lines.filter((line) => !line.startsWith('Retrying'))).toEqual(
      code.match(/(?<= (#|\/\/) ).*/g),
    );
  }
});

describeInBrowser('in a browser', () => {
  const ui = useConsole(stack.apiUrl);

  test('the TypeScript client decides on a file', async () => {
    const { outputFiles } = await build({
      entryPoints: [path.join(packageRoot, 'lib/client/index.ts')],
      bundle: true,
      platform: 'browser',
      globalName: 'convene',
      write: false,
    });
    await ui.open('');
    const reason = await ui.page.evaluate(`(async () => {
      ${outputFiles[0]!.text}
      const photo = new File([new Uint8Array([${[...newPng()]}])], 'a.png');
      const client = new convene.ConveneClient({ url: location.origin });
      const run = await client.decide({ scenarioRef: '${PANEL}', inputs: { text: 'a', photo } });
      return run.decision.seats[0].reason;
    })()`);
    expect(reason).toBe('Saw a.png.');
  });
});
