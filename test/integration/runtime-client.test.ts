import { EventEmitter, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { messageIdFor } from '../../lib/macp/envelopes';
import { followSession } from '../../lib/macp/follow-session';
import { SessionLifecycleEvent_EventType as Lifecycle } from '../../lib/macp/generated/macp/v1/sessions_pb';
import { decodePayload } from '../../lib/macp/payloads';
import { createRuntimeClient, type RuntimeClient } from '../../lib/macp/runtime-client';
import { localhostCertificate } from '../support/certificate';
import { startTestRuntime, type TestRuntime } from '../support/runtime';
import {
  proposedSession,
  reconnected,
  registerVotingPolicy,
  testSession,
} from '../support/sessions';

let runtime: TestRuntime;
let client: RuntimeClient;

beforeAll(async () => {
  runtime = await startTestRuntime();
  client = createRuntimeClient({ address: runtime.address });
});

afterAll(async () => {
  client.close();
  await runtime.stop();
});

const proposed = (options = {}) => proposedSession(runtime, client, options);

async function collect<Item>(items: AsyncIterable<Item>) {
  const all: Item[] = [];
  for await (const item of items) all.push(item);
  return all;
}

test('repeating a step is a success, and leaves one message', async () => {
  const session = await proposed();
  const vote = () =>
    session.say(
      'agent',
      'Vote',
      { proposal_id: 'p', vote: 'APPROVE' },
      messageIdFor(session.id, 'vote'),
    );

  expect([(await vote()).duplicate, (await vote()).duplicate]).toEqual([false, true]);
  await session.commit();
  expect(await session.historyUntil('Commitment')).toHaveLength(4);
});

test("a denial carries the policy's reasons", async () => {
  const session = await proposed({ policy: await registerVotingPolicy(runtime, client) });

  await expect(session.commit()).rejects.toMatchObject({
    name: 'RuntimeRefusal',
    code: 'POLICY_DENIED',
    transient: false,
    reasons: [expect.stringMatching(/vote/)],
    message: expect.stringMatching(/lead's Commitment.*vote/),
  });
});

test('a refusal has its code, whether it comes as a status, an ack or a frame', async () => {
  const session = await proposed();
  const refused = (code: string) => ({ name: 'RuntimeRefusal', code });

  await expect(client.call('getSession', { sessionId: session.id })).rejects.toMatchObject(
    refused('UNAUTHENTICATED'),
  );
  await expect(session.open()).rejects.toMatchObject(refused('SESSION_ALREADY_EXISTS'));
  await expect(
    collect(followSession(client, session.id, session.as('stranger'))),
  ).rejects.toMatchObject(refused('FORBIDDEN'));
  await expect(testSession(runtime, client).historyUntil('Vote')).rejects.toMatchObject(
    refused('SESSION_NOT_FOUND'),
  );
});

test('a token that no header can carry is refused without being quoted', async () => {
  await expect(client.call('listModes', {}, { token: 's3cret\n' })).rejects.toThrow(
    /^(?!.*s3cret).*one line/,
  );
});

test('over TLS, a runtime is trusted by its CA and not without it', async () => {
  const { cert, key, remove } = localhostCertificate();
  const secured = await startTestRuntime({
    env: { MACP_TLS_CERT_PATH: cert, MACP_TLS_KEY_PATH: key },
  });
  const address = secured.address.replace('127.0.0.1', 'localhost');
  const withCa = createRuntimeClient({ address, tls: { ca: readFileSync(cert) } });
  const withoutCa = createRuntimeClient({ address, tls: {} });
  try {
    expect((await withCa.call('listModes', {})).modes).toHaveLength(5);
    await expect(withoutCa.call('listModes', {})).rejects.toThrow(/certificate/);
  } finally {
    withCa.close();
    withoutCa.close();
    await secured.stop();
    remove();
  }
});

test('300 streams are all served, and calls still get through', async () => {
  const session = await proposed();
  const streams = Array.from({ length: 300 }, () =>
    followSession(client, session.id, session.as('agent')),
  );
  await Promise.all(streams.map((stream) => stream.next()));

  await session.commit();

  const rests = await Promise.all(streams.map(collect));
  expect(rests.map((rest) => rest.length)).toEqual(Array(300).fill(2));
});

test('suspension and Progress take no sequence number', async () => {
  const session = await proposed();
  await session.control('suspendSession');
  await session.control('resumeSession');
  await session.say('agent', 'Progress', { progress: 0.5 });
  await session.commit();

  const rest = await collect(
    followSession(client, session.id, { ...session.as('lead'), afterSequence: 2 }),
  );

  expect(rest).toMatchObject([{ sequence: 3, envelope: { messageType: 'Commitment' } }]);
});

test('watches deliver Signals and changes of state, and end quietly when aborted', async () => {
  const session = await proposed();
  const stop = new AbortController();
  const options = { token: runtime.tokens.forOrchestrator, signal: stop.signal };
  const signal = { signal_type: 'seen', correlation_session_id: session.id };

  const onOpen = () => void session.say('agent', 'Signal', signal);
  const signals = client.watchSignals({ ...options, onOpen })[Symbol.asyncIterator]();
  expect(decodePayload((await signals.next()).value).payload.signalType).toBe('seen');
  const afterAbort = signals.next();

  const changes = [];
  for await (const { session: changed, eventType } of client.watchSessions(options)) {
    if (changed?.sessionId !== session.id) continue;
    changes.push(eventType);
    if (eventType === Lifecycle.CREATED) await session.control('cancelSession');
    else stop.abort();
  }
  expect(changes).toEqual([Lifecycle.CREATED, Lifecycle.CANCELLED]);
  expect((await afterAbort).done).toBe(true);
});

test('the hook sees how each call ends', async () => {
  const outcomes: string[] = [];
  const watched = createRuntimeClient({
    address: runtime.address,
    aroundCall: async (method, call) => {
      const result = call();
      outcomes.push(
        `${method} ${await result.then(
          () => 'ok',
          (error) => error.code,
        )}`,
      );
      return result;
    },
  });

  await watched.call('listModes', {});
  await expect(testSession(runtime, watched).commit()).rejects.toThrow();
  watched.close();

  expect(outcomes).toEqual(['listModes ok', 'send SESSION_NOT_FOUND']);
});

test('a follower misses and repeats nothing when the runtime is killed', async () => {
  const session = await proposed();
  const events = new EventEmitter();
  const entries = followSession(client, session.id, {
    ...session.as('lead'),
    onDisconnect: () => events.emit('down'),
    onReconnect: () => events.emit('up'),
  });
  await entries.next();
  await entries.next();
  const rest = collect(entries);

  await Promise.all([once(events, 'down'), runtime.kill()]);
  await expect(session.commit()).rejects.toMatchObject({
    name: 'RuntimeTransportError',
    transient: true,
  });
  await Promise.all([once(events, 'up'), runtime.restart()]);
  await reconnected(client);
  await session.commit();

  expect(await rest).toMatchObject([{ sequence: 3, envelope: { messageType: 'Commitment' } }]);
});
