import { readSession } from '../../lib/session/snapshot';
import { stateQuery } from '../../lib/temporal/contract';
import {
  allEvents,
  call,
  clientOf,
  FRAUD,
  runToEnd,
  startUndecided,
  UNDECIDED,
} from '../support/api';
import { directClients } from '../support/direct-clients';
import { expectCompleteEventLog } from '../support/event-log';
import { sharedStack } from '../support/stack';

const stack = sharedStack();
const client = clientOf(stack);
const direct = directClients(stack);
afterAll(() => direct.close());

const sessionState = async (id: string) => (await readSession(direct.runtime, id))?.state;

describe('a run that decides', () => {
  let runId: string;
  beforeAll(async () => {
    ({ id: runId } = await runToEnd(client, { scenarioRef: FRAUD, tags: ['lifecycle'] }));
  });

  test("records the runtime's history one for one, and its Commitment as the decision", async () => {
    const events = await allEvents(client, runId);
    const history = await direct.history(runId);
    const recorded = events.filter((e) => e.type === 'message.received' && e.data.sequence);

    expectCompleteEventLog(events);
    expect(recorded.map((e) => e.data.messageId)).toEqual(history.map((e) => e.messageId));
    expect(events.slice(0, 3).map((e) => e.type)).toEqual([
      'run.created',
      'run.started',
      'session.bound',
    ]);
    expect(await sessionState(runId)).toBe('SESSION_STATE_RESOLVED');
    expect(await client.getRun(runId)).toMatchObject({
      status: 'completed',
      errorCode: null,
      lastEventSeq: events.length,
      metadata: { finalAction: events.find((e) => e.type === 'decision.finalized')!.data.action },
    });
  });

  test('has a state that tells who said what', async () => {
    const { decision, participants, policy, signals } = await client.getState(runId);
    expect(decision.current).toMatchObject({ finalized: true, resolvedBy: 'risk-agent' });
    expect(decision.current!.proposals.filter((p) => p.messageType === 'Evaluation')).toHaveLength(
      3,
    );
    expect(participants.map((p) => p.status)).toEqual(Array(4).fill('completed'));
    expect(policy.voteTally![0]).toMatchObject({
      commitmentId: policy.expectedCommitments!.at(-1)!.commitmentId,
      quorum: { cast: 3 },
    });
    expect(signals.signals.map(({ name }) => name)).toContain('suspicious_device');
  });

  test('can be found and read in Temporal', async () => {
    const handle = direct.temporal.workflow.getHandle(runId);
    const { action } = await handle.result();
    const { searchAttributes, staticSummary } = await handle.describe();
    expect(searchAttributes).toMatchObject({
      ConveneScenario: [FRAUD],
      ConveneStatus: ['completed'],
      ConveneDecision: [action],
    });
    expect(await staticSummary()).toBe(FRAUD);
    expect(await handle.query(stateQuery)).toMatchObject({
      status: 'completed',
      decision: { action },
    });
  });

  test('keeps its status when it is cancelled afterwards', async () => {
    expect((await client.cancelRun(runId)).status).toBe('completed');
  });
});

describe('a run that ends without a decision', () => {
  test.each([
    [{ templateId: 'short-ttl' }, 'SESSION_EXPIRED', /ttlMs is 1000.*Nothing came from member/],
    [
      { inputs: { behaviour: 'crash' } },
      'AGENT_FAILED',
      /"member" gave up[^]*the ledger is on fire/,
    ],
    [{ inputs: { behaviour: 'leave' } }, 'AGENT_FAILED', /"member".*without sending a message/],
    [
      { templateId: 'unknown-policy' },
      'UNKNOWN_POLICY_VERSION',
      /policy.nobody-has-this.*POLICIES_DIR/,
    ],
    [{ templateId: 'refused-kickoff' }, 'INVALID_ENVELOPE', /refused chair's Vote/],
  ])('%j fails with %s, and leaves no session open', async (request, errorCode, message) => {
    const run = await runToEnd(client, { scenarioRef: UNDECIDED, ...request });

    expect(run).toMatchObject({
      status: 'failed',
      errorCode,
      errorMessage: expect.stringMatching(message),
    });
    const { participants } = await client.getState(run.id);
    expect(participants.map(({ status }) => status)).toEqual(
      participants.map(({ participantId }) =>
        participantId === 'member' && errorCode === 'AGENT_FAILED' ? 'failed' : 'skipped',
      ),
    );
    expectCompleteEventLog(await allEvents(client, run.id));
    expect(await sessionState(run.id)).not.toBe('SESSION_STATE_OPEN');
    await expect(direct.temporal.workflow.getHandle(run.id).result()).rejects.toMatchObject({
      cause: { type: errorCode },
    });
  });

  test('every agent that crashed is failed, not only the first to give up', async () => {
    const { id } = await runToEnd(client, { scenarioRef: UNDECIDED, templateId: 'all-crash' });
    const artifacts: any[] = (await call(stack, 'GET', `/runs/${id}/artifacts`)).body;
    // On a busy machine, one agent may give up before the other has crashed.
    const crashed = artifacts
      .filter(({ inline }) => inline?.text?.includes('[convene] The agent'))
      .map(({ inline }) => inline.participantId);
    const { participants } = await client.getState(id);
    const failed = participants.filter(({ status }) => status === 'failed');
    expect(crashed).not.toEqual([]);
    expect(failed.map(({ participantId }) => participantId)).toEqual(
      expect.arrayContaining(crashed),
    );
  });

  test('a cancel closes the session and keeps the reason', async () => {
    const runId = await startUndecided(client);
    const { status, body } = await call(stack, 'POST', `/runs/${runId}/cancel`, {
      reason: 'wrong customer',
    });

    expect(status).toBe(201);
    expect(body).toMatchObject({
      status: 'cancelled',
      errorCode: 'RUN_CANCELLED',
      errorMessage: expect.stringContaining('wrong customer'),
    });
    expect(await sessionState(runId)).toBe('SESSION_STATE_CANCELLED');
  });
});
