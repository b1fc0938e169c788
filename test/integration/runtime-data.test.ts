import {
  appendFileSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  writeFileSync,
} from 'node:fs';
import path from 'node:path';
import { isRefusal } from '../../lib/macp/runtime-errors';
import { Journal } from '../../lib/run/journal';
import { catchUp } from '../../lib/session/catch-up';
import { sendStep, startSession, type ScenarioHeader } from '../../lib/session/opening';
import { fetchReceipt } from '../../lib/session/receipt';
import { createReporter } from '../../lib/session/reporter';
import { createRuntimeAccess, type RuntimeAccess } from '../../lib/session/runtime-access';
import { replayOnRuntime } from '../../lib/what-if/replay';
import { until } from '../support/processes';
import { startTestRuntime, type TestRuntime } from '../support/runtime';
import { sampleHeader } from '../support/sample-runs';
import { proposedSession, reconnected, registerVotingPolicy } from '../support/sessions';

let server: TestRuntime;
let runtime: RuntimeAccess;

beforeAll(async () => {
  server = await startTestRuntime({ settings: { CONVENE_SESSION_MEMORY_SECS: '1' } });
  runtime = createRuntimeAccess(server.config, server.tokens, { archive: server.archive });
});
afterAll(async () => {
  runtime.client.close();
  await server.stop();
});

const folderOf = (id: string) => path.join(server.config.CONVENE_DATA_DIR, 'runtime/sessions', id);

async function restart() {
  await server.restart();
  await reconnected(runtime.client);
}

describe('when the runtime restarts', () => {
  test('open sessions keep their policy and their votes, even after torn writes', async () => {
    const policy = await registerVotingPolicy(server, runtime.client);
    const open = () => proposedSession(server, runtime.client, { policy });
    const [unvoted, voted, suspended] = await Promise.all([open(), open(), open()]);
    const snapshot = path.join(folderOf(voted.id), 'session.json');
    copyFileSync(snapshot, `${snapshot}.before`);
    await voted.say('agent', 'Vote', { proposal_id: 'p', vote: 'APPROVE' });
    await suspended.control('suspendSession');
    await server.kill();
    copyFileSync(`${snapshot}.before`, snapshot);
    appendFileSync(path.join(folderOf(unvoted.id), 'log.jsonl'), '{"entry_kind":"Checkpoint","me');

    await restart();
    await restart();
    await expect(unvoted.commit()).rejects.toMatchObject({ code: 'POLICY_DENIED' });
    await suspended.control('resumeSession');
    await expect(suspended.commit()).rejects.toMatchObject({ code: 'POLICY_DENIED' });
    await voted.commit();
    expect((await voted.historyUntil('Commitment')).map(({ type }) => type)).toEqual([
      'SessionStart',
      'Proposal',
      'Vote',
      'Commitment',
    ]);
  });

  test('a message that was logged as its sender died is in the history only if it was resent', async () => {
    const session = await proposedSession(server, runtime.client);
    const evaluation = { proposal_id: 'p', recommendation: 'APPROVE', confidence: 1 };
    await session.say('agent', 'Evaluation', evaluation, 'resent');
    await session.say('agent', 'Vote', { proposal_id: 'p', vote: 'APPROVE' });
    await server.kill();
    const log = path.join(folderOf(session.id), 'log.jsonl');
    const lines = readFileSync(log, 'utf8').split('\n');
    const at = lines.findIndex((line) => line.includes('"resent"'));
    lines.splice(at, 0, lines[at], lines[at].replace('"resent"', '"never resent"'));
    writeFileSync(log, lines.join('\n'));

    await restart();
    await session.commit();
    expect((await session.historyUntil('Commitment')).map(({ type }) => type)).toEqual([
      'SessionStart',
      'Proposal',
      'Evaluation',
      'Vote',
      'Commitment',
    ]);
  });

  test('a session whose opening was cut short is cleared away, to be opened again', async () => {
    await server.kill();
    mkdirSync(folderOf('half'));
    writeFileSync(path.join(folderOf('half'), 'log.jsonl'), '{"message_type":"SessionStart"}\n');
    await restart();
    expect(existsSync(folderOf('half'))).toBe(false);
  });
});

test('an archived session still gives its history, receipt and what-if, and cannot open twice', async () => {
  const header = sampleHeader() as ScenarioHeader;
  const say = (messageType: string, typeName: string, payload: Record<string, unknown>) =>
    sendStep(runtime, header, messageType, { from: 'chair', messageType, typeName, payload });
  const propose = () =>
    say('Proposal', 'macp.modes.decision.v1.ProposalPayload', { proposalId: 'p1', option: 'go' });
  const stillOpen = await proposedSession(server, runtime.client);
  await startSession(runtime, header);
  await propose();
  await say('Commitment', 'macp.v1.CommitmentPayload', {
    commitmentId: 'c1',
    action: 'approve',
    authorityScope: 'test',
    reason: 'fine',
    modeVersion: '1.0.0',
    configurationVersion: 'config.default',
    outcomePositive: true,
  });
  const receipt = await fetchReceipt(runtime, header.sessionId);
  await until(() => !existsSync(folderOf(header.sessionId)));
  const isForgotten = () =>
    runtime.client.call('getSession', header, runtime.asObserver).then(
      () => false,
      (error) => isRefusal(error, 'SESSION_NOT_FOUND'),
    );
  await until(isForgotten);

  await startSession(runtime, header);
  expect(await propose()).toMatchObject({ duplicate: true });
  expect(await isForgotten()).toBe(true);
  expect(await fetchReceipt(runtime, header.sessionId)).toBe(receipt);

  const journal = new Journal(header);
  const reporter = createReporter({
    storeArtifacts: async () => undefined,
    deliver: async (batch) => batch.forEach((observation) => journal.observe(observation)),
  });
  const policies = { find: async () => undefined } as any;
  await catchUp({ runtime, policies, reporter }, { ...header, afterSequence: 0 });
  expect(journal.progress).toMatchObject({ status: 'completed', lastSequence: 3 });

  const rules = { voting: { algorithm: 'majority' } };
  const strict = { policyId: 'strict', mode: '*', description: '', rules, schemaVersion: 3 };
  expect(await replayOnRuntime(runtime, [journal], () => strict)).toMatchObject([
    { verdict: 'refused' },
  ]);
  expect(readdirSync(path.join(server.config.CONVENE_DATA_DIR, 'runtime-scratch'))).toEqual([]);
  await stillOpen.commit();

  const signal = new AbortController().signal;
  await server.archive.dropEndedBefore(Date.now() - 3_600_000, signal);
  expect(server.archive.has(header.sessionId)).toBe(true);
  await server.archive.dropEndedBefore(Date.now(), signal);
  expect(server.archive.has(header.sessionId)).toBe(false);
});
