// The tests run in order: later ones read the runs of earlier ones.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { readExport } from '../../lib/audit/export-file';
import type { ConveneClient } from '../../lib/client';
import { createLogger } from '../../lib/config/log';
import { encodePayload, payloadTypeName } from '../../lib/macp/payloads';
import { saveModelCall } from '../../lib/store/model-calls';
import { openStore } from '../../lib/store/store';
import { allEvents, call, clientOf, eventOf, FRAUD } from '../support/api';
import { describeInBrowser, useConsole } from '../support/browser';
import { directClients, externalDescriptor } from '../support/direct-clients';
import { startModelServer, type ModelServer, type Reply } from '../support/model-server';
import { startConvene } from '../support/processes';
import { sampleCall } from '../support/sample-calls';
import { startTestStack, type TestStack } from '../support/stack';

const MARKUP = '<img src=x onerror=alert(1)>';
const answer = {
  text: JSON.stringify({ recommendation: 'APPROVE', confidence: 0.9, reason: `Fine ${MARKUP}` }),
  usage: { input: 100, output: 10 },
};
const folder = mkdtempSync(path.join(tmpdir(), 'convene-calls-'));

let models: ModelServer;
let stack: TestStack;
let client: ConveneClient;
/** The reply to the first seat that asks. The other seats are answered at an unknown price. */
let firstSeatReply: Reply = { status: 429, message: 'Slow down.' };
let seat: string;
let failedId: string;
let retryId: string;

beforeAll(async () => {
  models = await startModelServer({
    respond: ({ text }) => (text === models.requests[0]!.text ? firstSeatReply : answer),
  });
  const MODELS_FILE = path.join(folder, 'models.yaml');
  writeFileSync(
    MODELS_FILE,
    'providers: { default: { prices: { dear: { input: 1, output: 3 } } } }',
  );
  stack = await startTestStack({
    env: {
      CONVENE_MODEL_BASE_URL: `${models.url}/v1`,
      CONVENE_MODEL_API_KEY: 'key',
      CONVENE_MODEL: 'local',
      MODELS_FILE,
    },
  });
  client = clientOf(stack);
});
afterAll(async () => {
  await stack.stop();
  await models.close();
  rmSync(folder, { recursive: true });
});

const get = async (route: string) => (await call(stack, 'GET', route)).body;
const callsOf = async (runId: string) => (await client.listModelCalls(runId)).data;

async function runs(...args: string[]): Promise<string> {
  const command = startConvene(['runs', ...args], stack.env);
  await command.exited;
  return command.output();
}

test('a run says which model it waits for, and lists the calls once that one fails', async () => {
  ({ runId: failedId } = await client.startRun({ scenarioRef: FRAUD }));
  const limited = await eventOf(client, failedId, ({ data }) => /Slow down/.test(`${data.reason}`));
  seat = limited.subject.id;
  let evaluations = 0;
  await eventOf(client, failedId, ({ type }) => type === 'proposal.updated' && ++evaluations === 2);

  const { waitingFor } = await client.getRun(failedId);
  expect(waitingFor).toMatchObject([{ participantId: seat, kind: 'model', model: 'local' }]);
  expect((await client.getState(failedId)).waitingFor).toEqual(waitingFor);
  expect(await runs('show', failedId)).toMatch(
    new RegExp(`Models +220 tokens, cost unknown\nWaiting for local, asked by ${seat} .*Slow down`),
  );

  firstSeatReply = { status: 400, message: 'No such model.' };
  const failed = await client.finished(failedId);
  expect(failed).toMatchObject({ errorCode: 'AGENT_FAILED', waitingFor: [] });
  expect(failed.metadata).not.toHaveProperty('estimatedCostUsd');
  expect(await get(`/runs/${failedId}/metrics`)).toMatchObject({
    estimatedCostUsd: 0,
    unpricedCalls: 2,
  });
  const calls = await callsOf(failedId);
  expect(calls.map(({ status }) => status).sort()).toEqual(['answered', 'answered', 'failed']);
  const { attempts, request } = calls.find((each) => each.seat === seat)!;
  expect([attempts[0]!.status, attempts.at(-1)!.status]).toEqual([429, 400]);
  expect(request).toEqual(models.requests[0]!.body);

  const [table, watched] = await Promise.all([runs('calls', failedId), runs('watch', failedId)]);
  expect(table).toMatch(/local +stop +1 +[\d.]+ m?s +110 +unknown +no/);
  expect(table).toMatch(
    new RegExp(`${seat} +default/local +MODEL_FAILED[^]*${seat}: .*No such model`),
  );
  expect(watched).toMatch(/llm.call.waiting .*Slow down[^]*llm.call.failed .*No such model/);
});

test('a retry pays only for the seat that failed, unless it is fresh', async () => {
  firstSeatReply = { ...answer, model: 'dear' };
  const before = models.requests.length;
  const retry = () =>
    call(stack, 'POST', `/runs/${failedId}/retry`, {}, { 'idempotency-key': 'a' });
  const [first, repeat] = await Promise.all([retry(), retry()]);
  retryId = first.body.runId;
  expect(repeat.body.runId).toBe(retryId);
  expect(await client.finished(retryId)).toMatchObject({
    status: 'completed',
    metadata: { totalTokens: 110, estimatedCostUsd: 0.00013, unpricedCalls: 0 },
  });
  expect(models.requests).toHaveLength(before + 1);
  const calls = await callsOf(retryId);
  expect(calls.filter(({ reusedFrom }) => reusedFrom === failedId)).toHaveLength(2);
  expect(JSON.parse(await runs('calls', retryId, '--json'))).toEqual(calls);

  const bulk = await call(stack, 'POST', '/runs/batch/retry', { runIds: [failedId], fresh: true });
  const single = JSON.parse(await runs('retry', failedId, '--fresh', '--json'));
  for (const runId of [bulk.body[0].retriedBy, single.runId]) await client.finished(runId);
  expect(models.requests).toHaveLength(before + 7);
  expect(await runs('show', single.runId)).toMatch(/Models +330 tokens, at least \$0.00013\n/);

  expect((await get('/dashboard/overview')).kpis).toMatchObject({
    totalCostUsd: 0.00039,
    unpricedCalls: 6,
  });
  const metrics = await get('/metrics');
  for (const line of ['calls_total 11', 'unpriced_calls_total 6', 'tokens_total 990'])
    expect(metrics).toContain(`\nmacp_model_${line}\n`);
  expect(Number(/^macp_model_cost_usd_total (.*)/m.exec(metrics)![1])).toBeCloseTo(0.00039, 9);
});

test('every form of export has the calls, and verifies with or without them', async () => {
  const calls = await callsOf(retryId);
  const bulk = await call(stack, 'POST', '/runs/batch/export', { runIds: [retryId] });
  const { modelCalls, ...older } = bulk.body[0];
  for (const key of ['lateModelCalls', 'seal', 'sealedCase']) delete older[key];
  expect(modelCalls).toEqual(calls);
  const exports = {
    json: JSON.stringify(await get(`/runs/${retryId}/export`)),
    jsonl: await get(`/runs/${retryId}/export/stream`),
    older: JSON.stringify(older),
  };
  // An export of 0.1.0 has no seal, and its key set did not say when sealing began.
  const olderKeys = path.join(folder, 'older-keys.json');
  const { keys } = await get('/.well-known/receipt-keys.json');
  writeFileSync(olderKeys, JSON.stringify({ keys }));
  const checks = Object.entries(exports).map(async ([name, text]) => {
    const file = path.join(folder, name);
    writeFileSync(file, text);
    expect(readExport(file).modelCalls).toEqual(name === 'older' ? undefined : calls);
    const flags = name === 'older' ? ['--keys', olderKeys] : [];
    expect(await runs('verify', file, ...flags)).toContain('Verified: session');
  });
  await Promise.all(checks);
});

describeInBrowser('the console', () => {
  const ui = useConsole('');
  const { see, button, region, tab, field } = ui;

  test('shows a wait, each call as text, and an unknown cost as unknown', async () => {
    const { page } = ui;
    await ui.open(`runs/${failedId}`, stack.apiUrl);
    await see('220 tokens, cost unknown');
    await tab('Model calls').click();
    await button(seat, page.getByRole('tabpanel')).click();
    await see(/^1. Failed with status 429 .*Slow down/, region('Attempts'));
    await page.keyboard.press('Escape');

    firstSeatReply = { status: 503, message: `Overloaded ${MARKUP}` };
    await field(/^Fresh/).check();
    await button('Retry').click();
    await see('Waiting for a model', region('Outcome'));
    await see(`Overloaded ${MARKUP}`, region('Outcome'));
    await tab('Model calls').click();
    await see('unknown', page.getByRole('tabpanel'));
    await ui.check();

    firstSeatReply = { ...answer, model: 'dear' };
    await see('330 tokens, at least $0.00013');
    await see('Decision, committed by', region('Outcome'));
    await see(/^\$0.00013$/, page.getByRole('tabpanel'));
    await button(seat, page.getByRole('tabpanel')).click();
    await see(/^system:/, region('Request'));
    await see(`Fine ${MARKUP}`, region('Reply'));
    await ui.check();

    await ui.open(`runs/${retryId}`);
    await tab('Model calls').click();
    await see('Reused', page.getByRole('tabpanel'));
    await button(new RegExp(`^${seat}`), region('Execution')).click();
    await see('local 110 tokens, $0.00013', region('Model calls'));
    await ui.open(`logs?runId=${failedId}`);
    await see(/is waiting for local .*Slow down/);
    await ui.open('');
    await see('at least $0.00052', field('Model cost'));
    await ui.open('observability');
    await region('Calls with an unknown price').waitFor();
  });
});

test('large calls shorten a page, and are exported only as JSON Lines', async () => {
  const { runId } = await client.startRun(externalDescriptor());
  const store = await openStore(
    { CONVENE_DATA_DIR: stack.dataDir },
    createLogger({ LOG_LEVEL: 'error' }),
  );
  const request = { input: 'x'.repeat(3 * 2 ** 20) };
  for (let count = 0; count < 22; count += 1)
    await saveModelCall(store, runId, sampleCall({ request }));
  await store.close();

  const { data, ...page } = await client.listModelCalls(runId, { offset: 1 });
  expect([data.length, page]).toEqual([2, { total: 22, limit: 2, offset: 1 }]);
  expect((await client.listModelCalls(runId, { includeContent: false })).data).toHaveLength(22);
  expect(await get(`/runs/${runId}/export`)).toMatchObject({
    statusCode: 413,
    message: expect.stringContaining('--format jsonl'),
  });
  const lines = await get(`/runs/${runId}/export/stream`);
  expect(lines.match(/^{"type":"model_call"/gm)).toHaveLength(22);

  await client.cancelRun(runId);
  await call(stack, 'DELETE', `/runs/${runId}`);
  await expect(client.listModelCalls(runId)).rejects.toMatchObject({ status: 404 });
});

test('CONVENE_HIDE_PROMPTS hides recorded calls, and the prompts in usage reports', async () => {
  stack.env.CONVENE_HIDE_PROMPTS = 'true';
  await stack.restart();
  const bulk = await call(stack, 'POST', '/runs/batch/export', { runIds: [retryId] });
  const file = path.join(folder, 'hidden');
  writeFileSync(file, await get(`/runs/${retryId}/export/stream`));
  for (const calls of [
    await callsOf(retryId),
    (await get(`/runs/${retryId}/export`)).modelCalls,
    bulk.body[0].modelCalls,
    readExport(file).modelCalls,
  ]) {
    expect(calls).toHaveLength(3);
    expect(JSON.stringify(calls)).not.toMatch(/"request"|"reply"/);
  }

  const direct = directClients(stack);
  try {
    const { runId } = await client.startRun(externalDescriptor());
    await direct.open(runId);
    await eventOf(client, runId, 'proposal.created');
    const report = { promptTokens: 7, prompt: 'secret', response: 'secret' };
    const payload = encodePayload(payloadTypeName('', 'Signal'), {
      signalType: 'llm.call.completed',
      data: Buffer.from(JSON.stringify(report)).toString('base64'),
      correlationSessionId: runId,
    });
    const signal = { sessionId: '', mode: '', messageType: 'Signal', messageId: runId, payload };
    await direct.runtime.client.send({ ...signal, sender: 'member' }, direct.runtime.as('member'));
    expect((await eventOf(client, runId, 'llm.call.completed')).data.promptTokens).toBe(7);
    await direct.commit(runId);
    const events = await allEvents(client, runId);
    expect(JSON.stringify(events)).not.toContain('secret');
    const raw: any = events.find(
      ({ subject }) => subject.kind === 'message' && subject.id === runId,
    );
    expect(Buffer.from(raw.data.payload.data, 'base64').toString()).toBe('{"promptTokens":7}');
  } finally {
    await direct.close();
  }
});
