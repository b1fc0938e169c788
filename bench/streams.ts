import { readFileSync } from 'node:fs';
import { get, type ClientRequest } from 'node:http';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { LOG_FILE, sessionsDir } from '../lib/stack/runtime/session-folders';
import { clientOf } from '../test/support/api';
import { directClients, externalDescriptor } from '../test/support/direct-clients';
import type { StackHandle } from '../test/support/stack';
import { assertDecided, REQUEST, runToDecision } from './decide';
import { formatLatencies, measureMs, median, report } from './measure';

const CLIENTS = 200;
const WATCHED_RUNS = 4;

/**
 * The time at which the runtime accepted each message of a session, from the runtime's log file.
 */
function acceptedAt({ dataDir }: StackHandle, sessionId: string): Map<string, number> {
  const log = path.join(sessionsDir(path.join(dataDir, 'runtime')), sessionId, LOG_FILE);
  const entries = readFileSync(log, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line) as { message_id: string; received_at_ms: number });
  return new Map(entries.filter((e) => e.message_id).map((e) => [e.message_id, e.received_at_ms]));
}

/**
 * Streams a run's events until it ends. Returns each message's delay from runtime to client, in ms.
 */
async function delaysOf(stack: StackHandle, runId: string): Promise<number[]> {
  const receivedAt = new Map<unknown, number>();
  for await (const { type, data } of clientOf(stack).events(runId)) {
    if (type === 'message.received') receivedAt.set(data.messageId, Date.now());
  }
  await sleep(100);
  return [...acceptedAt(stack, runId)].map(([messageId, at]) => {
    if (!receivedAt.has(messageId)) throw new Error(`The stream of ${runId} lacks ${messageId}.`);
    return receivedAt.get(messageId)! - at;
  });
}

export async function streamDelay(stack: StackHandle): Promise<void> {
  const client = clientOf(stack);
  const delays: number[] = [];
  for (let sample = 0; sample < 100; sample += 1) {
    const { runId } = await client.startRun(REQUEST);
    delays.push(...(await delaysOf(stack, runId)));
    assertDecided(await client.getRun(runId));
  }
  report('From a message to an SSE client', formatLatencies(delays));
}

/**
 * Like `streamDelay`, but with external agents, so that no agent competes with the stack for CPU.
 */
export async function outsideStreamDelay(stack: StackHandle): Promise<void> {
  const client = clientOf(stack);
  const direct = directClients(stack);
  const delays: number[] = [];
  for (let sample = 0; sample < 30; sample += 1) {
    const { runId } = await client.startRun(externalDescriptor());
    async function sendMessages(): Promise<void> {
      await direct.open(runId);
      for (const sender of ['chair', 'member'])
        await direct.send(runId, sender, 'Evaluation', {
          proposalId: 'p1',
          recommendation: 'APPROVE',
        });
      for (const sender of ['chair', 'member'])
        await direct.send(runId, sender, 'Vote', { proposalId: 'p1', vote: 'APPROVE' });
      await direct.commit(runId);
    }
    const [runDelays] = await Promise.all([delaysOf(stack, runId), sendMessages()]);
    delays.push(...runDelays);
  }
  await direct.close();
  report('  with agents elsewhere', formatLatencies(delays));
}

/**
 * Times runs with and without SSE clients on other runs. During each timed run, one of those other
 * runs receives a message.
 */
export async function manyStreams(stack: StackHandle): Promise<void> {
  const client = clientOf(stack);
  const direct = directClients(stack);
  const watched: string[] = [];
  while (watched.length < WATCHED_RUNS) {
    const { runId } = await client.startRun(externalDescriptor());
    await direct.open(runId);
    watched.push(runId);
  }
  const watch = (index: number): Promise<ClientRequest> =>
    new Promise((resolve) => {
      const request = get(
        `${stack.apiUrl}/runs/${watched[index % WATCHED_RUNS]}/stream`,
        (response) =>
          response
            .once('data', () => resolve(request))
            .on('error', () => undefined)
            .resume(),
      );
    });

  const times = { alone: [] as number[], watched: [] as number[] };
  const evaluation = { proposalId: 'p1', recommendation: 'REVIEW' };
  for (let round = 0; round < 8; round += 1) {
    const count = round % 2 === 0 ? 0 : CLIENTS;
    const streams = await Promise.all(Array.from({ length: count }, (_, index) => watch(index)));
    await sleep(500);
    for (let sample = 0; sample < 12; sample += 1) {
      const sent = direct.send(watched[sample % WATCHED_RUNS]!, 'member', 'Evaluation', evaluation);
      times[count ? 'watched' : 'alone'].push(await measureMs(() => runToDecision(stack)));
      await Promise.all([sent, sleep(100)]);
    }
    for (const stream of streams) stream.destroy();
  }
  await Promise.all(watched.map((runId) => client.cancelRun(runId)));
  await direct.close();
  report('With no SSE client', formatLatencies(times.alone));
  report(`With ${CLIENTS} SSE clients`, formatLatencies(times.watched));
  report('  with / without', (median(times.watched) / median(times.alone)).toFixed(2));
}
