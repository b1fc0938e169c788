import { randomUUID } from 'node:crypto';
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { RUN_WORKFLOW } from '../../lib/temporal/contract';
import { call, clientOf, eventOf, FRAUD, runToEnd, UNDECIDED } from '../support/api';
import { directClients, externalDescriptor } from '../support/direct-clients';
import { sharedStack } from '../support/stack';

const stack = sharedStack();
const client = clientOf(stack);
const direct = directClients(stack);
const folders: string[] = [];
afterAll(async () => {
  for (const folder of folders) rmSync(folder, { recursive: true });
  await direct.close();
});

const post = async (route: string, body?: unknown, headers = {}) =>
  (await call(stack, 'POST', route, body, headers)).body;

async function cancelled(request: Parameters<typeof client.startRun>[0]) {
  return client.cancelRun((await client.startRun(request)).runId);
}

/** Writes a copy of the undecided scenario under `slug`, whose kickoff proposes `option`. */
function writeScenario(slug: string, option: string) {
  const scenarios = path.join(stack.packsDir, 'testing/scenarios');
  const folder = path.join(scenarios, slug);
  if (!folders.includes(folder)) folders.push(folder);
  const version = path.join(folder, '1.0.0');
  cpSync(path.join(scenarios, 'undecided/1.0.0'), version, { recursive: true });
  for (const name of readdirSync(version, { recursive: true, encoding: 'utf8' })) {
    if (!name.endsWith('.yaml')) continue;
    const file = path.join(version, name);
    const text = readFileSync(file, 'utf8').replaceAll('undecided', slug);
    writeFileSync(file, text.replace('option: wait', `option: ${option}`));
  }
}

/** Returns the action that the run proposed, and cancels the run. */
async function proposalOf(runId: string) {
  const { data } = await eventOf(client, runId, 'proposal.created');
  await client.cancelRun(runId);
  return data.action;
}

test('a retry runs the pinned plan, and with recompile the current pack and new inputs', async () => {
  writeScenario('edited', 'before');
  const execution = { idempotencyKey: randomUUID() };
  const first = await cancelled({ scenarioRef: 'testing/edited@1.0.0', execution });
  writeScenario('edited', 'after-the-edit');

  const pinned = await post(`/runs/${first.id}/retry`);
  expect(pinned.sessionId).not.toBe(first.runtimeSessionId);
  expect((await client.getRun(first.id)).metadata.retriedBy).toBe(pinned.runId);
  expect((await client.getRun(pinned.runId)).metadata.retryOf).toBe(first.id);
  expect(await proposalOf(pinned.runId)).toBe('before');

  const inputs = { behaviour: 'leave' };
  const { runId } = await post(`/runs/${first.id}/retry`, { recompile: true, inputs });
  expect(await proposalOf(runId)).toBe('after-the-edit');
  const { metadata } = await client.getRun(runId);
  expect(metadata.executionRequest.session.metadata!.inputs).toEqual(inputs);
});

test('a run that failed to compile is compiled again', async () => {
  const runId = randomUUID();
  const args = [{ request: { scenarioRef: 'testing/late@1.0.0' } }];
  await expect(
    direct.temporal.workflow.execute(RUN_WORKFLOW, {
      workflowId: runId,
      taskQueue: 'convene',
      args,
    }),
  ).rejects.toThrow();
  expect((await post(`/runs/${runId}/retry`)).errorCode).toBe('SCENARIO_NOT_FOUND');

  writeScenario('late', 'arrived');
  expect(await proposalOf((await post(`/runs/${runId}/retry`)).runId)).toBe('arrived');
});

test('an invalid retry request is refused, and starts nothing', async () => {
  const [hosted, outside] = await Promise.all([
    cancelled({ scenarioRef: UNDECIDED }),
    cancelled(externalDescriptor()),
  ]);
  const refusal = async (runId: string, body: object) =>
    (await post(`/runs/${runId}/retry`, body)).message;
  const inputs = { behaviour: 'dance' };
  expect(await refusal(hosted.id, { inputs })).toMatch(/needs "recompile": true/);
  expect(await refusal(hosted.id, { inputs, recompile: true })).toMatch(/behaviour.*wait/);
  expect(await refusal(hosted.id, { recompiled: true })).toMatch(/unknown field "recompiled"/);
  expect(await refusal(outside.id, { recompile: true })).toMatch(/has no scenario/);
  expect((await client.getRun(hosted.id)).metadata.retriedBy).toBeUndefined();
});

test("one idempotency key makes one retry, and is not mistaken for another run's", async () => {
  const [one, other] = await Promise.all([1, 2].map(() => cancelled(externalDescriptor())));
  const key = { 'idempotency-key': randomUUID() };
  const responses = await Promise.all([1, 2, 3].map(() => post(`/runs/${one!.id}/retry`, {}, key)));
  expect(new Set(responses.map(({ runId }) => runId)).size).toBe(1);
  expect((await post(`/runs/${other!.id}/retry`, {}, key)).statusCode).toBe(409);
  await client.cancelRun(responses[0].runId);
});

test('a bulk retry takes ids, or a filter that skips runs already retried', async () => {
  const tags = [randomUUID()];
  const start = () => cancelled({ ...externalDescriptor(), execution: { tags } });
  const [one, two] = await Promise.all([start(), start()]);
  const filter = { tags, status: 'cancelled' };

  const byId = await post('/runs/batch/retry', { runIds: [one.id, randomUUID()] });
  expect(byId).toMatchObject([{ status: 'retried' }, { errorCode: 'RUN_NOT_FOUND' }]);
  expect(await post('/runs/batch/retry', { filter: { tags } })).toEqual([]);
  const byFilter = await post('/runs/batch/retry', { filter });
  const { retriedBy } = (await client.getRun(two.id)).metadata;
  expect(byFilter).toEqual([{ runId: two.id, status: 'retried', retriedBy }]);
  expect(await post('/runs/batch/retry', { filter })).toEqual([]);
  expect((await post('/runs/batch/retry', {})).message).toMatch(/either runIds or filter/);
  await post('/runs/batch/cancel', { runIds: [byId[0].retriedBy, retriedBy] });
});

test('a completed run cannot be retried, and its clone really runs', async () => {
  const first = await runToEnd(client, { scenarioRef: FRAUD });
  expect((await post(`/runs/${first.id}/retry`)).statusCode).toBe(409);
  expect((await post(`/runs/${first.id}/clone`, { context: { a: 1 } })).statusCode).toBe(400);

  const { runId } = await post(`/runs/${first.id}/clone`, { tags: ['copy'], context: {} });
  expect(await client.finished(runId)).toMatchObject({
    status: 'completed',
    tags: ['copy', 'sandbox'],
    metadata: { cloneOf: first.id, finalAction: first.metadata.finalAction },
  });
});
