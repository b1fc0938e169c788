// The shipped fraud scenario on a whole stack, against a model that misbehaves.
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ConveneClient } from '../../lib/client';
import type { ModelCall } from '../../lib/records/model-call';
import { allEvents, call, clientOf, FRAUD } from '../support/api';
import { directClients } from '../support/direct-clients';
import { PROVIDER_KEY } from '../support/gateway';
import { startModelServer, type ModelServer, type Reply } from '../support/model-server';
import { descendantsOf, until } from '../support/processes';
import { startTestStack, type TestStack } from '../support/stack';

const answer = (recommendation: string): Reply => ({
  text: JSON.stringify({ recommendation, confidence: 0.9, reason: 'Because.' }),
  usage: { input: 1000, output: 100 },
});
const [APPROVE, BLOCK] = [answer('APPROVE'), answer('BLOCK')];
const RATE_LIMITED = { status: 429, message: 'Rate limit reached for gpt-4o-mini.' };
const DECLINED = { status: 'completed', metadata: { finalAction: 'decline' } };

const spans: any[] = [];
const collector = createServer(async (req, res) => {
  const body: any = await json(req).catch(() => undefined);
  spans.push(...(body?.resourceSpans[0].scopeSpans[0].spans ?? []));
  res.end('{}');
});

/** What the model replies to each run, which it knows by the amount in the prompt. */
const replies = new Map<number, Reply | Promise<Reply>>();
const amountIn = (prompt: string) => Number(/\(amount=(\d+)/.exec(prompt)![1]);

let server: ModelServer;
let stack: TestStack;
let client: ConveneClient;

beforeAll(async () => {
  await once(collector.listen(0, '127.0.0.1'), 'listening');
  server = await startModelServer({ respond: ({ text }) => replies.get(amountIn(text))! });
  stack = await startTestStack({
    env: {
      CONVENE_MODEL: 'gpt-4o-mini',
      CONVENE_MODEL_BASE_URL: `${server.url}/v1`,
      CONVENE_MODEL_API_KEY: PROVIDER_KEY,
      OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${(collector.address() as AddressInfo).port}`,
      NO_PROXY: 'localhost,fd00::/8',
      no_proxy: undefined,
    },
  });
  client = clientOf(stack);
});
afterAll(async () => {
  await Promise.all([stack?.stop(), server.close()]);
  collector.close();
});

/** Starts a run. Without `reply`, the model holds its calls open until `replyWith` is called. */
async function startFraud(reply?: Reply, request: object = {}) {
  const amount = 2000 + replies.size;
  let release: ((reply: Reply) => void) | undefined;
  replies.set(amount, reply ?? new Promise((resolve) => (release = resolve)));
  const inputs = { transactionAmount: amount };
  const { runId } = await client.startRun({ scenarioRef: FRAUD, inputs, ...request });
  const requests = () => server.requests.filter(({ text }) => amountIn(text) === amount);
  return {
    runId,
    states: () => requests().map(({ state }) => state),
    allSeatsAsked: () => server.until(() => requests().length >= 3),
    replyWith(next: Reply) {
      release?.(next);
      replies.set(amount, next);
    },
  };
}

const callsOf = async (runId: string): Promise<ModelCall[]> =>
  (await call(stack, 'GET', `/runs/${runId}/model-calls`)).body.data;
const three = <Item>(item: Item): Item[] => [item, item, item];

async function expectThreeCallsCounted(runId: string): Promise<void> {
  const calls = await callsOf(runId);
  expect(calls).toMatchObject(three({ status: 'answered', costUsd: expect.closeTo(0.00021, 8) }));
  const counted = (await allEvents(client, runId))
    .filter(({ type }) => type === 'llm.call.completed')
    .map(({ data }) => data.callId);
  expect(counted.toSorted()).toEqual(calls.map(({ id }) => id).toSorted());
}

test('after kill -9 of the whole stack, the first answers decide, and none is repeated', async () => {
  const run = await startFraud();
  await run.allSeatsAsked();
  // With the runtime paused, only the record knows the answers.
  const { pids } = stack.stackFile();
  process.kill(pids.runtime!, 'SIGSTOP');
  try {
    run.replyWith(BLOCK);
    await until(async () => (await callsOf(run.runId)).length === 3);
  } finally {
    for (const pid of [pids.stack, ...descendantsOf(pids.stack)]) process.kill(pid, 'SIGKILL');
  }
  run.replyWith(APPROVE);
  await stack.restart();

  expect(await client.finished(run.runId)).toMatchObject(DECLINED);
  expect(run.states()).toEqual(three('answered'));
  await expectThreeCallsCounted(run.runId);
});

describe('runs side by side', () => {
  test.concurrent(
    'a call outlasts a suspension that stops its agent, and is paid once',
    async () => {
      const run = await startFraud();
      await run.allSeatsAsked();
      await client.request('POST', `/runs/${run.runId}/suspend`);
      const direct = directClients(stack);
      const hostings = async () =>
        (
          await direct.temporal.workflow.getHandle(run.runId).describe()
        ).raw.pendingActivities!.filter(({ activityType }) => activityType?.name === 'hostAgents');
      expect(await hostings()).toHaveLength(1);
      while ((await hostings()).length > 0) await sleep(250);
      await direct.close();
      expect(run.states()).toEqual(three('open'));

      await client.request('POST', `/runs/${run.runId}/resume`);
      run.replyWith(BLOCK);
      expect(await client.finished(run.runId)).toMatchObject(DECLINED);
      expect(run.states()).toEqual(three('answered'));
      await expectThreeCallsCounted(run.runId);
    },
  );

  test.concurrent('a rate limit is waited out, and the run says what it waits for', async () => {
    const run = await startFraud(RATE_LIMITED);
    const waitsOf = async () => (await client.getRun(run.runId)).waitingFor;
    await until(async () => (await waitsOf()).length === 3);
    expect(await waitsOf()).toMatchObject(
      three({ model: 'gpt-4o-mini', reason: expect.stringContaining(RATE_LIMITED.message) }),
    );

    run.replyWith(BLOCK);
    expect(await client.finished(run.runId)).toMatchObject(DECLINED);
    expect(await waitsOf()).toEqual([]);
    await expectThreeCallsCounted(run.runId);
    const calls = await callsOf(run.runId);
    expect(calls.map(({ attempts }) => attempts[0]!.status)).toEqual(three(429));
  });

  test.concurrent("a rate limit that lasts fails the run in the provider's words", async () => {
    const template = {
      apiVersion: 'scenarios.macp.dev/v1',
      kind: 'ScenarioTemplate',
      metadata: { scenarioVersion: FRAUD, slug: 'hurried', name: 'Hurried' },
      // Long enough for a seat to have been refused, even on a busy machine.
      spec: { overrides: { launch: { ttlMs: 30_000 } } },
    };
    const folder = path.join(stack.packsDir, 'fraud/scenarios/high-value-new-device/1.0.0');
    writeFileSync(path.join(folder, 'templates/hurried.yaml'), JSON.stringify(template));
    const run = await startFraud(RATE_LIMITED, { templateId: 'hurried' });
    expect(await client.finished(run.runId)).toMatchObject({
      errorCode: 'SESSION_EXPIRED',
      errorMessage: expect.stringContaining(RATE_LIMITED.message),
    });
  });

  test.concurrent('a 401 fails the run after one call a seat, and shows no key', async () => {
    const run = await startFraud();
    await run.allSeatsAsked();
    run.replyWith({ status: 401, message: `Incorrect API key provided: ${PROVIDER_KEY}.` });
    expect(await client.finished(run.runId)).toMatchObject({
      errorCode: 'AGENT_FAILED',
      errorMessage: expect.stringMatching(/Its model call failed: .*Incorrect API key provided/),
    });
    expect(run.states()).toEqual(three('failed'));
    const exported = await call(stack, 'GET', `/runs/${run.runId}/export?includeRaw=true`);
    const shown = JSON.stringify([exported.body, await callsOf(run.runId), stack.output()]);
    expect(shown).not.toContain(PROVIDER_KEY);
  });

  test.concurrent('cancel aborts the open calls', async () => {
    const run = await startFraud();
    await run.allSeatsAsked();
    await client.cancelRun(run.runId);
    await server.until(() => !run.states().includes('open'));
    await until(async () => (await callsOf(run.runId)).length === 3);
    expect(await callsOf(run.runId)).toMatchObject(three({ error: { code: 'CALL_CANCELLED' } }));
    expect(run.states()).toEqual(three('aborted'));
  });

  test.concurrent("a call is a GenAI span in its run's trace", async () => {
    const run = await startFraud(BLOCK);
    const { traceId } = await client.finished(run.runId);
    const callSpans = () =>
      spans.filter((span) => span.traceId === traceId && span.name === 'chat gpt-4o-mini');
    await until(() => callSpans().length >= 3);
    const attributes = callSpans().map((span) =>
      Object.fromEntries(span.attributes.map((a: any) => [a.key, Object.values(a.value)[0]])),
    );
    expect(attributes).toMatchObject(
      three({
        'gen_ai.operation.name': 'chat',
        'gen_ai.request.model': 'gpt-4o-mini',
        'gen_ai.usage.input_tokens': 1000,
        'gen_ai.usage.output_tokens': 100,
        'convene.run.id': run.runId,
      }),
    );
  });
});

test("once the day's budget is spent, a run fails with BUDGET_EXCEEDED and calls nobody", async () => {
  await client.finished((await startFraud(BLOCK)).runId);
  const file = path.join(stack.projectDir, 'models.yaml');
  writeFileSync(file, 'budget: { usdPerDay: 0.0005 }');
  const run = await startFraud(BLOCK);
  const failed = await client.finished(run.runId).finally(() => rmSync(file));
  expect(failed).toMatchObject({
    errorCode: 'BUDGET_EXCEEDED',
    errorMessage: expect.stringContaining('budget.usdPerDay is $0.0005'),
  });
  expect(run.states()).toEqual([]);
});
