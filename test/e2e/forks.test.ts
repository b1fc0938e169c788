import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { stringify } from 'yaml';
import { call, clientOf, eventOf, FRAUD } from '../support/api';
import { startModelServer, type ModelServer } from '../support/model-server';
import { startConvene, until } from '../support/processes';
import { startTestStack, type TestStack } from '../support/stack';

let server: ModelServer;
let stack: TestStack;
let panelCount = 0;
/** Each seat's model is named for its answer, such as `pay-a`. A million tokens cost a dollar. */
const MODELS = ['pay-a', 'pay-b', 'hold-b', 'hold-c'];

const inProject = (name: string) => path.join(stack.projectDir, name);

beforeAll(async () => {
  server = await startModelServer({ apiKey: null });
  server.respond(({ model }) => {
    if (model === 'silent') return new Promise<never>(() => undefined);
    const text = JSON.stringify({ outcome: model!.split('-')[0], reason: `${Math.random()}` });
    return { text, usage: { input: 10_000 } };
  });
  stack = await startTestStack({ env: { CONVENE_MODEL_BASE_URL: `${server.url}/v1` } });
  mkdirSync(inProject('panels'), { recursive: true });
  const prices = Object.fromEntries(MODELS.map((model) => [model, { input: 1, output: 0 }]));
  writeFileSync(inProject('models.yaml'), stringify({ providers: { default: { prices } } }));
});
afterAll(() => Promise.all([stack.stop(), server.close()]));

/** The models that were asked since the last call. */
const asked = () =>
  server.requests
    .splice(0)
    .map(({ model }) => model)
    .sort();
beforeEach(() => void asked());

async function startPanel(seats: object = {}, fields: object = {}) {
  const name = `forked-${++panelCount}`;
  const panel = {
    question: 'Pay?',
    inputs: { text: 'string', amount: 'number' },
    outcomes: ['pay', 'hold'],
    seats: {
      a: { model: 'default/pay-a', sees: ['text'] },
      b: { model: 'default/pay-b', prompt: 'Be kind.' },
      c: { model: 'default/hold-c', sees: ['text'] },
      ...seats,
    },
    ...fields,
  };
  const file = `panels/${name}.yaml`;
  writeFileSync(inProject(file), stringify(panel));
  const inputs = { text: '=1+1', amount: 1.234 };
  const request = { scenarioRef: `panels/${name}@1.0.0`, inputs, mode: 'live' as const };
  return { file, runId: (await clientOf(stack).startRun(request)).runId };
}

const finished = (runId: string): Promise<any> => clientOf(stack).finished(runId);
const postFork = (runId: string, body: object, headers = {}) =>
  call(stack, 'POST', `/runs/${runId}/fork`, body, headers);
const fork = async (runId: string, body: object) =>
  finished((await postFork(runId, body)).body.runId);

async function convene(...args: string[]): Promise<string> {
  const command = startConvene(args, stack.env, stack.projectDir);
  expect([await command.exited, command.output()]).toEqual([0, expect.any(String)]);
  return command.output();
}

test('changing one seat pays for one seat, after the file is deleted and in a fork of a fork', async () => {
  const { file, runId } = await startPanel();
  const original = await finished(runId);
  rmSync(inProject(file));
  asked();

  const body = { seats: { b: { model: 'default/hold-b' } } };
  const headers = { 'idempotency-key': `fork-${runId}` };
  const first = await finished((await postFork(runId, body, headers)).body.runId);
  expect((await postFork(runId, body, headers)).body.runId).toBe(first.id);
  expect(asked()).toEqual(['hold-b']);
  expect(first).toMatchObject({
    mode: 'sandbox',
    metadata: { forkOf: runId },
    decision: { outcome: 'hold' },
  });
  expect(first.decision.seats[0]).toEqual(original.decision.seats[0]);
  const audit = await call(stack, 'GET', `/audit?action=run.fork&resourceId=${runId}`);
  expect(audit.body.data[0].details).toEqual({ forkedAs: first.id, seats: ['b'] });

  const flags = ['--seat', 'b.model=default/pay-b', '--seat', 'c.prompt=Note: be strict.'];
  const printed = await convene('runs', 'fork', first.id, ...flags);
  expect(asked()).toEqual(['hold-c']);
  expect(printed).toMatch(/^b +hold +pay$/m);
  expect(printed).toMatch(/^Outcome +hold, by vote +pay, by vote$/m);
  expect(printed).toContain('Spent  $0.01 (1 model call made)');
  expect(printed).toContain('Saved  $0.02 (2 model calls reused)');

  const refused = await postFork(runId, { seats: { b: { model: 'nowhere/x' } } });
  expect(refused.body.errorCode).toBe('MODEL_NOT_CONFIGURED');
  expect((await postFork(runId, { mode: 'live' })).status).toBe(400);
});

test('a running run and a failed one can be forked', async () => {
  const { runId } = await startPanel({ b: { model: 'default/silent' } });
  await until(async () => (await clientOf(stack).getRun(runId)).metadata.modelCallCount === 2);
  await until(() => server.requests.length === 3);
  asked();
  const tied = await fork(runId, { seats: { b: null } });
  expect([tied.errorCode, asked()]).toEqual(['NO_AGREEMENT', []]);
  const weighted = await fork(tied.id, { seats: { c: { weight: 2 } } });
  expect([weighted.decision.outcome, asked()]).toEqual(['hold', []]);
  await call(stack, 'POST', `/runs/${runId}/cancel`, {});
});

test("a code seat's step runs again only if its case changes", async () => {
  const code = `export async function answer(c) {
    return { outcome: 'pay', reason: await c.step('draw', () => String(Math.random())) };
  }`;
  writeFileSync(inProject('panels/draw.js'), code);
  const { runId } = await startPanel({ a: { code: './draw.js', sees: ['text'] } });
  const drawOf = ({ decision }: any) => `${decision.seats[0].status} ${decision.seats[0].reason}`;
  const draw = drawOf(await finished(runId));
  expect(draw).toMatch(/^answered /);
  const seats = { b: { model: 'default/pay-a' } };
  expect(drawOf(await fork(runId, { seats, inputs: { amount: 2 } }))).toBe(draw);
  expect(drawOf(await fork(runId, { inputs: { text: 'Other' } }))).not.toBe(draw);
});

test("a pack's run takes another template, and no seats", async () => {
  const { runId } = await clientOf(stack).startRun({ scenarioRef: FRAUD });
  const { body } = await postFork(runId, { templateId: 'strict-risk' });
  const { metadata } = await clientOf(stack).getRun(body.runId);
  expect(metadata).toMatchObject({ forkOf: runId, templateId: 'strict-risk' });
  expect((await postFork(runId, { seats: {} })).body.message).toContain("a pack's scenario");
  await call(stack, 'POST', '/runs/batch/cancel', { runIds: [runId, body.runId] });
});

test('a fork waits for no review, and only the reviewed run becomes a label', async () => {
  const { file, runId } = await startPanel({}, { review: {} });
  await eventOf(clientOf(stack), runId, 'review.requested');
  asked();
  const printed = await convene('runs', 'fork', runId, '--set', 'amount=7');
  expect(asked()).toEqual(['pay-b']);
  expect(printed).toMatch(/^Outcome +waiting for a review +pay, by vote$/m);

  await call(stack, 'POST', `/runs/${runId}/review`, { outcome: 'hold' });
  await finished(runId);
  const wrote = await convene('approvals', 'export', file, '--mode', 'live', '--out', 'labels.csv');
  expect(wrote).toContain('Wrote 1 reviewed run to labels.csv');
  expect(readFileSync(inProject('labels.csv'), 'utf8')).toBe(
    `\ufeffreviewedRun,text,amount,expected\r\n${runId},"=""=1+1""",1.2340,hold\r\n`,
  );
});
