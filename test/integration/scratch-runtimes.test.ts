import { runHeader } from '../../lib/run/header';
import { Journal } from '../../lib/run/journal';
import { initialProgress } from '../../lib/run/progress';
import { catchUp } from '../../lib/session/catch-up';
import { createReporter } from '../../lib/session/reporter';
import { createRuntimeAccess, type RuntimeAccess } from '../../lib/session/runtime-access';
import { replayOnRuntime } from '../../lib/what-if/replay';
import { externalDescriptor } from '../support/direct-clients';
import { until } from '../support/processes';
import { startTestRuntime, type TestRuntime } from '../support/runtime';
import { proposedSession, registerVotingPolicy } from '../support/sessions';

let server: TestRuntime;
let runtime: RuntimeAccess;
/** Has one call for each scratch runtime that was started. */
let scratchStarts: jest.SpyInstance;

async function start(memorySecs: number) {
  server = await startTestRuntime({ settings: { CONVENE_SESSION_MEMORY_SECS: `${memorySecs}` } });
  runtime = createRuntimeAccess(server.config, server.tokens, { archive: server.archive });
  scratchStarts = jest.spyOn(server.archive, 'withSessions');
}
afterEach(async () => {
  runtime.client.close();
  await server.stop();
});

/** A run whose session was decided by one vote, under a registered policy. */
async function decidedRun() {
  const policy = await registerVotingPolicy(server, runtime.client);
  const session = await proposedSession(server, runtime.client, { policy });
  await session.say('agent', 'Vote', { proposal_id: 'p', vote: 'APPROVE' });
  await session.commit();
  const plan = { descriptor: externalDescriptor() };
  const header = runHeader({ runId: session.id, createdAt: new Date().toISOString(), plan });
  const decision = { action: 'approve', reasons: [], outcomePositive: true };
  return { session, header, progress: { ...initialProgress(), decision } };
}

const candidate = (algorithm: string) => () => {
  const rules = { voting: { algorithm } };
  return { policyId: algorithm, mode: '*', description: '', rules, schemaVersion: 3 };
};

test('what-if needs no scratch runtime for a session in memory, and gets the same result', async () => {
  await start(3600);
  const run = await decidedRun();
  const undecided = { ...run, progress: initialProgress() };
  const replay = async () => [
    ...(await replayOnRuntime(runtime, [run, undecided], candidate('majority'))),
    ...(await replayOnRuntime(runtime, [run], candidate('unanimous'))),
  ];

  expect(await replayOnRuntime(runtime, [], candidate('majority'))).toEqual([]);
  const live = await replay();
  expect(live.map(({ verdict }) => verdict)).toEqual(['stands', 'not_replayable', 'refused']);
  expect(scratchStarts).not.toHaveBeenCalled();

  await server.kill();
  expect(await replay()).toEqual(live);
  expect(scratchStarts).toHaveBeenCalledTimes(2);
});

test('an evicted session costs one scratch runtime for each catch-up or what-if', async () => {
  await start(1);
  const run = await decidedRun();
  const { sessionId } = run.header;
  await until(() => server.archive.hasMoved(sessionId));
  const getSession = () => runtime.client.call('getSession', { sessionId }, runtime.asObserver);
  await until(async () => !(await getSession().catch(() => undefined)));

  const journal = new Journal(run.header);
  const reporter = createReporter({
    storeArtifacts: async () => undefined,
    deliver: async (batch) => batch.forEach((observation) => journal.observe(observation)),
  });
  const policies = { find: async () => undefined } as any;
  await catchUp({ runtime, policies, reporter }, { ...run.header, afterSequence: 0 });
  expect(journal.progress).toMatchObject({ status: 'completed', lastSequence: 4 });
  expect(scratchStarts).toHaveBeenCalledTimes(1);

  // As when the session is evicted between the check and the call.
  jest.spyOn(server.archive, 'hasMoved').mockReturnValueOnce(false);
  const verdicts = async () =>
    (await replayOnRuntime(runtime, [run], candidate('majority'))).map(({ verdict }) => verdict);
  expect(await verdicts()).toEqual(['stands']);
  expect(scratchStarts).toHaveBeenCalledTimes(2);

  // The live runtime now holds a second, undecided session with the same id.
  await run.session.open();
  expect(await verdicts()).toEqual(['stands']);
});
