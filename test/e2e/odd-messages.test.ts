import type { Artifact } from '../../lib/run/artifact';
import { longSession } from '../chaos/long-session';
import { allEvents, clientOf } from '../support/api';
import { directClients, externalDescriptor } from '../support/direct-clients';
import { expectCompleteEventLog } from '../support/event-log';
import { sharedStack } from '../support/stack';

const stack = sharedStack();
const client = clientOf(stack);
const direct = directClients(stack);
afterAll(() => direct.close());

test('a message of 1 MiB, NUL bytes and broken UTF-8 are all recorded, and the run decides', async () => {
  const { runId } = await client.startRun(externalDescriptor());
  await direct.open(runId);
  const huge = 'x'.repeat(1024 * 1024 - 100);
  await direct.send(runId, 'member', 'Evaluation', {
    proposalId: 'p1',
    recommendation: 'REVIEW',
    reason: huge,
  });
  const data = Buffer.from([0xff, 0xfe, 0x00, 0xc3]).toString('base64');
  await direct.send(runId, 'member', 'Signal', {
    signalType: 'a\0b',
    data,
    correlationSessionId: runId,
  });
  for await (const { type } of client.events(runId)) if (type === 'signal.emitted') break;
  await direct.commit(runId, 'go\0on');

  expect((await client.finished(runId)).metadata.finalAction).toBe('go\0on');
  expect((await direct.temporal.workflow.getHandle(runId).result()).action).toBe('go\0on');
  const events = await allEvents(client, runId);
  expectCompleteEventLog(events);
  expect(events.find(({ type }) => type === 'signal.emitted')!.data).toMatchObject({
    name: 'a\0b',
    data,
  });
  const artifactId = events.map((event) => event.data.fullPayloadArtifactId).find(Boolean);
  const artifacts = await client.request<Artifact[]>('GET', `/runs/${runId}/artifacts`);
  expect(artifacts.find(({ id }) => id === artifactId)!.inline!.reason === huge).toBe(true);
});

test('a session too long for one workflow history continues as new, and loses nothing', async () => {
  // Uses MACP Signals, because the runtime rewrites the whole session for each stored message.
  const data = { text: 'x'.repeat(20_000) };
  const { runId } = await client.startRun(externalDescriptor());
  await direct.open(runId);
  const { recorded, executions } = await longSession(client, direct, runId, 300, () =>
    direct.send('', 'member', 'Signal', { signalType: 'bulk', data, correlationSessionId: runId }),
  );
  expect(recorded).toBe(300);
  expect(executions).toBeGreaterThan(1);
});
