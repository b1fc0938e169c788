// Reviews and actions under each fault: one live run is held at each stage while a part is killed.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { stringify } from 'yaml';
import { ApiError, type ConveneClient } from '../../lib/client';
import type { WireEvent } from '../../lib/run/event';
import { eventOf } from '../support/api';
import { until } from '../support/processes';
import type { Cluster } from './cluster';
import type { Fault } from './faults';
import { retryWhileDown } from './run-checker';

const STAGES = [
  'starting',
  'waiting',
  'being answered',
  'timing out',
  'action in flight',
  'action being retried',
] as const;
type Stage = (typeof STAGES)[number];

interface Case {
  runId: string;
  ticket: string;
  stage: Stage;
}

const CORRECTED_AMOUNT = 120;

/** A shop that, during a fault, holds one stage's request and answers 503 to another's. */
async function startShop() {
  const shop = {
    requests: [] as { ticket: string; key: unknown; body: string }[],
    fault: undefined as Promise<void> | undefined,
  };
  const server = createServer(async (req, res) => {
    const body = await text(req).catch(() => undefined);
    if (!body) return;
    const { ticket, stage } = JSON.parse(body);
    shop.requests.push({ ticket, key: req.headers['idempotency-key'], body });
    if (stage === 'action in flight') await shop.fault;
    res.writeHead(stage === 'action being retried' && shop.fault ? 503 : 201).end('{}');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/refunds`;
  return Object.assign(shop, { url, close: () => void server.close().closeAllConnections() });
}

export async function startReviewFaults(cluster: Cluster, client: ConveneClient) {
  const shop = await startShop();
  for (const within of ['2s', '30d']) {
    const body = {
      ticket: '{{ inputs.ticket }}',
      stage: '{{ inputs.stage }}',
      amount: '{{ decision.fields.amount }}',
    };
    const panel = {
      question: 'Refund this ticket?',
      inputs: { ticket: 'string', stage: 'string' },
      outcomes: { refund: { fields: { amount: 'number' } }, refuse: 'No claim' },
      seats: { clerk: { rules: [{ outcome: 'refund', fields: { amount: 300 } }] } },
      review: { within, onTimeout: 'refund' },
      then: { refund: { post: shop.url, body } },
    };
    writeFileSync(path.join(cluster.panelsDir, `review-${within}.yaml`), stringify(panel));
  }

  const get = (route: string) => retryWhileDown(() => client.request<any>('GET', route));
  const requestsOf = ({ ticket }: Case) => shop.requests.filter((each) => each.ticket === ticket);

  async function start(stage: Stage): Promise<Case> {
    const ticket = randomUUID();
    const scenarioRef = `panels/review-${stage === 'timing out' ? '2s' : '30d'}@1.0.0`;
    const request = { scenarioRef, mode: 'live' as const, inputs: { ticket, stage } };
    const { runId } = await retryWhileDown(() =>
      client.startRun(request, { idempotencyKey: ticket }),
    );
    return { runId, ticket, stage };
  }

  async function answer({ runId }: Case): Promise<void> {
    await eventOf(client, runId, 'review.requested');
    const body = { outcome: 'refund', fields: { amount: CORRECTED_AMOUNT } };
    await retryWhileDown(() =>
      client.request<object>('POST', `/runs/${runId}/review`, { body }),
    ).catch((error) => {
      // The fault may have taken the response to an earlier attempt.
      if (!(error instanceof ApiError && error.metadata?.why === 'already_answered')) throw error;
    });
  }

  async function holdAt(stage: Stage): Promise<Case> {
    const run = await start(stage);
    if (stage !== 'starting') await eventOf(client, run.runId, 'review.requested');
    if (!stage.startsWith('action')) return run;
    await answer(run);
    await until(() => requestsOf(run).length > 0);
    return run;
  }

  async function faultsOf(run: Case): Promise<string[]> {
    const { runId, stage } = run;
    const { decision, errorMessage } = await get(`/runs/${runId}`);
    if (!decision) return [`review ${runId} (${stage}) has no decision: ${errorMessage}`];
    const events: WireEvent[] = await get(`/runs/${runId}/events?limit=1000`);
    const audit = await get(`/audit?action=run.review&resourceId=${runId}`);
    const actions: { status: string }[] = await get(`/runs/${runId}/actions`);
    const history = await cluster.direct.history(runId);
    const count = (type: string) => events.filter((event) => event.type === type).length;
    const answers = stage === 'timing out' ? 0 : 1;
    const amount = answers ? CORRECTED_AMOUNT : 300;
    const requests = requestsOf(run);
    const checks = {
      'has the wrong decision':
        decision.basis === (answers ? 'review' : 'timeout') && decision.fields.amount === amount,
      'was not asked and ended once':
        count('review.requested') === 1 &&
        count('review.answered') === answers &&
        count('review.timed_out') === 1 - answers,
      'has not one audit entry for its answer': audit.total === answers,
      'has not one Commitment': history.filter((m) => m.messageType === 'Commitment').length === 1,
      'has no delivered action': actions.map(({ status }) => status).join() === 'delivered',
      'was posted under several keys, or with several bodies':
        new Set(requests.map(({ key, body }) => `${String(key)} ${body}`)).size === 1,
      'was posted with the wrong amount': requests.every(
        ({ body }) => JSON.parse(body).amount === amount,
      ),
      'has a gap or a repeat in seq': events.every(({ seq }, index) => seq === index + 1),
    };
    return Object.entries(checks).flatMap(([fault, passed]) =>
      passed ? [] : `review ${runId} (${stage}) ${fault}`,
    );
  }

  return {
    close: shop.close,
    /** Recovery lasts until every run has ended. An action may then still wait for its next retry. */
    async underFault(fault: Fault): Promise<{ recoveryMs: number; faults: string[] }> {
      let release!: () => void;
      shop.fault = new Promise((resolve) => (release = resolve));
      const [waiting, answered, ...acting] = await Promise.all(
        STAGES.filter((stage) => stage !== 'starting' && stage !== 'timing out').map(holdAt),
      );
      const [timingOut, starting] = [await holdAt('timing out'), await holdAt('starting')];
      const answering = answer(answered!);
      const restore = await fault.inject(cluster);
      await restore();
      shop.fault = undefined;
      release();

      const restoredAt = Date.now();
      const runs = [starting, waiting!, answered!, timingOut, ...acting];
      await Promise.all([answering, answer(waiting!), answer(starting)]);
      await Promise.all(runs.map(({ runId }) => retryWhileDown(() => client.finished(runId))));
      const recoveryMs = Date.now() - restoredAt;
      for (const { runId } of runs) {
        const hasSettled = async () =>
          (await get(`/runs/${runId}/actions`))[0]?.status !== 'pending';
        await until(hasSettled).catch(() => undefined);
      }
      return { recoveryMs, faults: (await Promise.all(runs.map(faultsOf))).flat() };
    },
  };
}
