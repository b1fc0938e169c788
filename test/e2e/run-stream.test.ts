import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { createParser } from 'eventsource-parser';
import { note } from '../../lib/run/observation';
import { observedSignal } from '../../lib/temporal/contract';
import { allEvents, clientOf } from '../support/api';
import { directClients, externalDescriptor } from '../support/direct-clients';
import { sharedStack } from '../support/stack';

const stack = sharedStack();
const client = clientOf(stack);
const direct = directClients(stack);
afterAll(() => direct.close());

/** Opens a stream, and reads none of it yet. */
async function connect(runId: string, query = '', headers = {}): Promise<IncomingMessage> {
  const request = get(`${stack.apiUrl}/runs/${runId}/stream?${query}`, { headers, agent: false });
  return (await once(request, 'response'))[0];
}

/** The ids of the events, up to the snapshot that follows the run's last. */
async function idsIn(stream: IncomingMessage): Promise<number[]> {
  const ids: number[] = [];
  let hasEnded = false;
  let isDone = false;
  const parser = createParser({
    onEvent({ event, id, data }) {
      if (event === 'canonical_event') {
        ids.push(Number(id));
        hasEnded = JSON.parse(data).type === 'run.cancelled';
      } else if (id !== undefined) {
        throw new Error(`A ${event} has an id, which would spoil Last-Event-ID.`);
      } else if (event === 'snapshot' && hasEnded) isDone = true;
      else if (event === 'heartbeat' && hasEnded) isDone = true;
    },
  });
  for await (const text of stream.setEncoding('utf8')) {
    parser.feed(text);
    if (isDone) break;
  }
  return ids;
}

let notes = 0;
function addEvents(runId: string, count: number, text = '') {
  const event = { type: 'remark', subject: { kind: 'run', id: runId }, data: { text } };
  const batch = Array.from({ length: count }, () => note(`${notes++}`, event));
  return direct.temporal.workflow.getHandle(runId).signal(observedSignal, batch);
}

const after = (seq: number, last: number) =>
  Array.from({ length: last - seq }, (_, i) => seq + i + 1);

test('whenever and wherever a client joins, it gets each later event once and in order', async () => {
  const { runId } = await client.startRun(externalDescriptor());
  const readers: [number, Promise<number[]>][] = [];
  function join(seq: number) {
    const query = 'heartbeatMs=1000';
    const streams = [
      connect(runId, `${query}&afterSeq=${seq}`),
      // A browser reconnects with its original URL and Last-Event-ID.
      connect(runId, `${query}&afterSeq=0`, { 'last-event-id': seq }),
    ];
    for (const stream of streams) readers.push([seq, stream.then(idsIn)]);
  }
  for (let round = 0; round < 10; round += 1) {
    // Positions before, at and after the run's latest event.
    for (const seq of [0, round * 7, round * 25 + 1, 240]) join(seq);
    await addEvents(runId, 25);
  }
  const { lastEventSeq } = await client.cancelRun(runId);
  join(3);

  expect(lastEventSeq).toBe(252);
  for (const [seq, ids] of readers) expect(await ids).toEqual(after(seq, lastEventSeq));
});

test('a stalled reader blocks no other client, and then misses nothing', async () => {
  const { runId } = await client.startRun(externalDescriptor());
  const stalled = await connect(runId, 'heartbeatMs=1000');
  // More than the sockets between server and client can buffer.
  for (let round = 0; round < 8; round += 1) await addEvents(runId, 5, 'x'.repeat(150_000));
  const [{ lastEventSeq }, events] = await Promise.all([
    client.cancelRun(runId).then(() => client.finished(runId)),
    allEvents(client, runId),
  ]);
  expect(events).toHaveLength(42);
  expect(await idsIn(stalled)).toEqual(after(0, lastEventSeq));
});
