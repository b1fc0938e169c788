import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { ApiError, ConveneClient } from '../../lib/client';
import type { ModelCall } from '../../lib/records/model-call';
import type { WireEvent } from '../../lib/run/event';
import { isTerminalEvent } from '../../lib/run/status';
import { FRAUD } from '../support/api';
import { until } from '../support/processes';
import type { Cluster } from './cluster';
import { checkModelCalls, type LostCall } from './model-checks';

/** A safe, a doubtful and a bad purchase. The agents send different Signals for each. */
const CASES = [
  { transactionAmount: 320, deviceTrustScore: 0.92, accountAgeDays: 900, priorChargebacks: 0 },
  { transactionAmount: 2400 },
  { transactionAmount: 9000, deviceTrustScore: 0.02, accountAgeDays: 1, priorChargebacks: 6 },
];

export interface WatchedRun {
  runId: string;
  /** No other run has this amount, so it tells the model's stand-in which run is calling. */
  amount: number;
  /** The events that an SSE client has received since the run was started. */
  streamed: WireEvent[];
  /** The time at which the SSE client received the last event. */
  ended: Promise<number>;
}

/** Retries a request while the API or one of its dependencies is down. */
export function retryWhileDown<Result extends object>(
  request: () => Promise<Result>,
): Promise<Result> {
  return until(() =>
    request().catch((error) => {
      if (error instanceof ApiError && error.status >= 400 && error.status <= 500) throw error;
      return undefined;
    }),
  ) as Promise<Result>;
}

export type RunChecker = Awaited<ReturnType<typeof startRunChecker>>;

/** A client that starts runs, receives their events by SSE and webhook, and checks the results. */
export async function startRunChecker(cluster: Cluster, api = cluster.apis[0]!) {
  const client = new ConveneClient({ url: api.url });
  const webhookRunIds = new Set<string>();
  const receiver = createServer(async (req, res) => {
    webhookRunIds.add(((await json(req).catch(() => ({}))) as { runId: string }).runId);
    res.end();
  });
  await once(receiver.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(receiver.address() as AddressInfo).port}/`;
  await client.request('POST', '/webhooks', {
    body: { url, secret: randomUUID(), events: ['run.completed'] },
  });

  let runCount = 0;
  /** Over all the runs checked so far. */
  const modelCalls = { recorded: 0, lost: [] as LostCall[] };

  /** `beforeStart` gets the run's id before the run starts, so that it can set a hold. */
  async function start(
    caseNumber: number,
    beforeStart?: (runId: string, amount: number) => void,
  ): Promise<WatchedRun> {
    const inputs = CASES[caseNumber % CASES.length]!;
    const amount = Number(`${inputs.transactionAmount}.${++runCount}1`);
    const body = { scenarioRef: FRAUD, inputs: { ...inputs, transactionAmount: amount } };
    const compiled = await retryWhileDown(() =>
      client.request<any>('POST', '/launch/compile', { body }),
    );
    beforeStart?.(compiled.sessionId, amount);
    const { runId } = await retryWhileDown(() =>
      client.startRun(compiled.runDescriptor, { idempotencyKey: compiled.sessionId }),
    );
    const streamed: WireEvent[] = [];
    const listen = async () => {
      for await (const event of client.events(runId)) streamed.push(event);
      return Date.now();
    };
    return { runId, amount, streamed, ended: listen() };
  }

  /** Checks an ended run, and returns a message for each failed check. */
  async function faultsOf({ runId, amount, streamed }: WatchedRun): Promise<string[]> {
    const run = await retryWhileDown(() => client.getRun(runId));
    if (run.status !== 'completed') return [`${runId} is ${run.status}: ${run.errorMessage}`];
    const stored = await retryWhileDown(() =>
      client.request<WireEvent[]>('GET', `/runs/${runId}/events?limit=1000`),
    );
    const history = await cluster.direct.history(runId);
    const recorded = stored.filter(
      ({ type, data }) => type === 'message.received' && data.sequence,
    );
    const messageKeys = history.map(({ sender, messageType }) => `${sender} ${messageType}`);
    const count = (type: string) =>
      history.filter(({ messageType }) => messageType === type).length;
    await until(() => webhookRunIds.has(runId)).catch(() => undefined);

    const { data: calls } = await retryWhileDown(() =>
      client.request<{ data: ModelCall[] }>('GET', `/runs/${runId}/model-calls`),
    );
    const exchanges = cluster.provider.exchangesOf(amount);
    const models = checkModelCalls({ run, events: stored, calls, exchanges }, cluster.outages);
    modelCalls.recorded += models.recorded;
    modelCalls.lost.push(...models.lost);

    const idsOf = (messages: { messageId?: unknown }[]) => messages.map((m) => m.messageId).join();
    const checks = {
      ...models.checks,
      'has not one SessionStart, kickoff and Commitment': [
        'SessionStart',
        'Proposal',
        'Commitment',
      ].every((t) => count(t) === 1),
      'has an agent that spoke twice': new Set(messageKeys).size === messageKeys.length,
      "differs from the runtime's history":
        idsOf(recorded.map(({ data }) => data)) === idsOf(history),
      'has a gap or a repeat in seq': stored.every(({ seq }, index) => seq === index + 1),
      'has no single last event': stored.findIndex(isTerminalEvent) === stored.length - 1,
      'was streamed otherwise than it is stored':
        JSON.stringify(streamed) === JSON.stringify(stored),
      'was never told to the webhook': webhookRunIds.has(runId),
    };
    const faults = Object.entries(checks).flatMap(([fault, passed]) =>
      passed ? [] : `${runId} ${fault}`,
    );
    if (faults.length > 0) {
      console.error(`${faults.join('\n')}\nThe runtime's history of ${runId}:`);
      for (const { messageId, sender, messageType } of history)
        console.error(`  ${messageId} ${sender} ${messageType}`);
      console.error('Its requests to the model:');
      for (const { seat, round, request, receivedAt, repliedAt } of exchanges)
        console.error(`  ${seat}, round ${round}: ${request.state}, ${receivedAt} to ${repliedAt}`);
      console.error('The outages:');
      for (const { of, from, to } of cluster.outages) console.error(`  ${of}, ${from} to ${to}`);
    }
    return faults;
  }

  const close = () => void receiver.close().closeAllConnections();

  // These runs also start the warm hosts.
  const baseline = await Promise.all(CASES.map((_, index) => start(index)));
  await Promise.all(baseline.map(({ ended }) => ended));
  const faults = (await Promise.all(baseline.map(faultsOf))).flat();
  if (faults.length > 0) {
    close();
    throw new Error(`With no fault injected:\n${faults.join('\n')}`);
  }

  return { client, start, faultsOf, modelCalls, close };
}
