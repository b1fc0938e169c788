import { EventEmitter } from 'node:events';
import type { Agent, Delivery } from '../../agents/sdk/node';
import { runParticipant } from '../../agents/sdk/node/run-participant';
import { decodePayload } from '../../lib/macp/payloads';
import { createRuntimeClient, type RuntimeClient } from '../../lib/macp/runtime-client';
import { startTestRuntime, type TestRuntime } from '../support/runtime';
import {
  proposedSession,
  reconnected,
  registerVotingPolicy,
  testSession,
} from '../support/sessions';

type Decider = Agent<'macp.mode.decision.v1'>;
type TestSession = ReturnType<typeof testSession>;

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

async function join(session: TestSession, agent: Decider, { as = 'agent', ...options }: any = {}) {
  const lines = new EventEmitter();
  const log = (line: string) => lines.emit('line', line);
  const done = runParticipant(agent, await session.bootstrap(as), { client, log, ...options });
  const logged = (pattern: RegExp) =>
    new Promise((resolve) => lines.on('line', (line) => pattern.test(line) && resolve(line)));
  return { done, logged };
}

function onProposal(
  react: (session: Parameters<Decider['onMessage']>[1]) => Promise<unknown>,
): Decider {
  return {
    mode: 'macp.mode.decision.v1',
    async onMessage(message, session) {
      if (message.type === 'Proposal') await react(session);
    },
  };
}

const voter = (vote = 'APPROVE', deliveries: Delivery[] = []) =>
  onProposal(async (session) => {
    deliveries.push(await session.send('Evaluation', { proposalId: 'p', recommendation: vote }));
    deliveries.push(await session.send('Vote', { proposalId: 'p', vote }));
  });

async function finish(session: TestSession, { done }: { done: Promise<void> }) {
  await session.historyUntil('Vote');
  await session.commit();
  await done;
  return (await session.historyUntil('Commitment')).map(({ type }) => type).slice(2);
}

test('an agent that is up before its session waits for it, and leaves at the Commitment', async () => {
  const session = testSession(runtime, client);
  const agent = await join(session, voter());
  await session.open();
  await session.say('lead', 'Proposal', { proposal_id: 'p', option: 'go' });

  expect(await finish(session, agent)).toEqual(['Evaluation', 'Vote', 'Commitment']);
});

test('a restarted agent sends nothing twice, even if its answer has changed', async () => {
  const session = await proposed();
  const stop = new AbortController();
  const first = await join(session, voter(), { stop: stop.signal });
  await session.historyUntil('Vote');
  stop.abort();
  await first.done;

  const deliveries: Delivery[] = [];
  const second = await join(session, voter('REJECT', deliveries));

  expect(await finish(session, second)).toEqual(['Evaluation', 'Vote', 'Commitment']);
  expect(deliveries).toEqual(['repeat', 'repeat']);
});

test('an agent that joins after the first Vote skips its Evaluation and still votes', async () => {
  const session = await proposed();
  await session.say('lead', 'Vote', { proposal_id: 'p', vote: 'APPROVE' });
  const deliveries: Delivery[] = [];

  const { done } = await join(session, {
    ...voter(),
    async onMessage(message, view) {
      await voter('APPROVE', deliveries).onMessage(message, view);
      if (message.sender === view.me) await session.commit();
    },
  });
  await done;

  expect(deliveries).toEqual(['too-late', 'sent']);
});

test('an agent that joins after the Commitment leaves without an error', async () => {
  const session = await proposed();
  await session.commit();
  const deliveries: Delivery[] = [];

  await (
    await join(session, voter('APPROVE', deliveries))
  ).done;

  expect(deliveries).toEqual(['too-late', 'too-late']);
});

test('an agent waits out a suspension', async () => {
  const session = await proposed();
  await session.control('suspendSession');
  const agent = await join(session, voter());
  await agent.logged(/suspended/);
  await session.control('resumeSession');

  expect(await finish(session, agent)).toEqual(['Evaluation', 'Vote', 'Commitment']);
});

test('an idle agent with no host leaves a cancelled session', async () => {
  const session = await proposed();
  const agent = await join(
    session,
    onProposal(() => session.control('cancelSession')),
    { checkStateEveryMs: 10 },
  );

  expect(await agent.logged(/./)).toBe('The session is cancelled.');
  await agent.done;
});

test("a permanent refusal fails the agent with the runtime's reasons", async () => {
  const session = await proposed({ policy: await registerVotingPolicy(runtime, client) });
  const earlyCommitter = onProposal((view) =>
    view.commit({ action: 'approve', reason: 'Why wait', outcomePositive: true }),
  );

  await expect((await join(session, earlyCommitter, { as: 'lead' })).done).rejects.toThrow(
    /POLICY_DENIED.*vote/,
  );
});

test('an agent of another mode says so', async () => {
  const session = testSession(runtime, client, { mode: 'macp.mode.task.v1' });

  await expect((await join(session, voter())).done).rejects.toThrow(/speaks .*decision.*is .*task/);
});

test('Signals and Progress name their run', async () => {
  const session = await proposed();
  const reporter = onProposal(async (view) => {
    await view.signal('odd_device', { score: 1 }, 0.9);
    await view.progress(0.5, 'Halfway');
  });
  let agent!: ReturnType<typeof join>;
  const received = [];

  const onOpen = () => (agent = join(session, reporter));
  for await (const envelope of client.watchSignals({ ...session.as('lead'), onOpen })) {
    if (received.push({ sessionId: envelope.sessionId, ...decodePayload(envelope).payload }) === 2)
      break;
  }
  await session.commit();
  await (
    await agent
  ).done;

  expect(received).toMatchObject([
    { signalType: 'odd_device', data: btoa('{"score":1}'), correlationSessionId: session.id },
    { sessionId: session.id, progress: 0.5, message: 'Halfway' },
  ]);
});

test("hooks can hide a peer's message and change a tool's result", async () => {
  const session = await proposed();
  await session.commit();
  const seen: unknown[] = [];

  const { done } = await join(session, {
    mode: 'macp.mode.decision.v1',
    tools: { greet: ({ name }) => `hello ${name}` },
    admitMessage: ({ type }) => type !== 'Proposal',
    aroundToolCall: async ({ name }, run) => `${name}: ${await run()}`,
    async onMessage({ type }, view) {
      if (type !== 'Commitment') return;
      seen.push(
        view.history.map((message) => message.type),
        await view.callTool('greet', { name: 'you' }),
      );
      await view.callTool('constructor');
    },
  });

  await expect(done).rejects.toThrow('no tool "constructor". Its tools: greet.');
  expect(seen).toEqual([['SessionStart', 'Commitment'], 'greet: hello you']);
});

test('an agent carries on when the runtime dies just before the agent sends', async () => {
  const session = await proposed();
  const agent = await join(session, {
    ...voter(),
    async onMessage(message, view) {
      if (message.type === 'Proposal') await runtime.kill();
      await voter().onMessage(message, view);
    },
  });
  await agent.logged(/Retrying/);
  await runtime.restart();
  await reconnected(client);

  expect(await finish(session, agent)).toEqual(['Evaluation', 'Vote', 'Commitment']);
});
