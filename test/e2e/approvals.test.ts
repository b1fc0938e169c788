import { loadConfig } from '../../lib/config';
import { createLogger } from '../../lib/config/log';
import { addPendingBallot } from '../../lib/store/runs/people-audit';
import { openStore } from '../../lib/store/store';
import { allEvents, call, clientOf, eventOf } from '../support/api';
import { directClients } from '../support/direct-clients';
import { expectCompleteEventLog } from '../support/event-log';
import { isHosted, person, SIGN_OFF, startSignOff, variantOf, voteOn } from '../support/people';
import { startConvene, until } from '../support/processes';
import { sharedStack } from '../support/stack';

const stack = sharedStack();
const client = clientOf(stack);
const direct = directClients(stack);
afterAll(() => direct.close());

const inbox = async (runId: string) => (await call(stack, 'GET', `/approvals?runId=${runId}`)).body;
const conflict = (why: string) => ({ status: 409, body: { metadata: { why } } });

test.concurrent(
  'the inbox shows the case and what the agents said, and the ballot decides the run',
  async () => {
    const runId = await startSignOff(client);
    const { data, total } = await inbox(runId);
    expect(total).toBe(1);
    expect(data).toMatchObject([
      { runId, participantId: 'claims-officer', canVote: true, inputs: { claimAmount: 42000 } },
    ]);
    expect(data[0].statements.map(({ messageType }) => messageType).join(' ')).toBe(
      'Proposal Evaluation Evaluation Evaluation Vote Vote Vote',
    );
    const { participants } = await client.getState(runId);
    expect(participants.filter(({ isPerson }) => isPerson)).toMatchObject([
      { participantId: 'claims-officer', status: 'waiting', askedAt: data[0].requestedAt },
    ]);

    await until(async () => !(await isHosted(direct.temporal, runId)));
    const reason = 'Seen on site. <b>\0__proto__';
    expect((await voteOn(stack, runId, { vote: 'Approve', reason })).status).toBe(201);
    expect((await inbox(runId)).total).toBe(0);
    const { metadata } = await client.finished(runId);
    expect(metadata.finalAction).toBe('approve');
    expect(metadata.finalReasons![0]).toContain(`claims-officer approves: ${reason}`);

    const events = await allEvents(client, runId);
    expectCompleteEventLog(events);
    expect(events.filter(({ type }) => type === 'approval.requested')).toMatchObject([
      { data: { participantId: 'claims-officer', scenarioRef: SIGN_OFF } },
    ]);
    expect(await voteOn(stack, runId, { vote: 'reject' })).toMatchObject(conflict('already_cast'));
  },
);

test.concurrent(
  'of simultaneous ballots exactly one counts, and the audit log has that one',
  async () => {
    const runId = await startSignOff(client);
    const ballots = ['approve', 'reject', 'approve', 'reject'].map((vote, i) => ({
      vote,
      reason: `ballot ${i}`,
    }));
    const responses = await Promise.all(ballots.map((ballot) => voteOn(stack, runId, ballot)));
    expect(responses.map(({ status }) => status).sort()).toEqual([201, 409, 409, 409]);

    const winner = ballots[responses.findIndex(({ status }) => status === 201)];
    const { metadata } = await client.finished(runId);
    expect(metadata.finalAction).toBe(winner.vote === 'approve' ? 'approve' : 'decline');
    expect(metadata.finalReasons![0]).toContain(winner.reason);
    const audit = await call(stack, 'GET', `/audit?action=run.ballot&resourceId=${runId}`);
    expect(audit.body.data).toMatchObject([{ details: winner }]);
  },
);

test.concurrent(
  'a ballot is refused before the evaluations, while suspended, and after the end',
  async () => {
    const scenarioRef = variantOf(stack, 'testing/undecided', 'slow-agents', (launch) =>
      launch.participants.push(person('claims-officer')),
    );
    const { runId } = await client.startRun({ scenarioRef });
    await eventOf(client, runId, 'proposal.created');
    const approve = () => voteOn(stack, runId, { vote: 'approve' });
    expect(await approve()).toMatchObject(conflict('too_early'));
    expect((await inbox(runId)).total).toBe(0);

    const evaluation = { proposalId: 'p1', recommendation: 'REVIEW', confidence: 0 };
    await direct.send(runId, 'member', 'Evaluation', evaluation);
    await eventOf(client, runId, 'approval.requested');
    const { client: runtime, as } = direct.runtime;
    await runtime.call('suspendSession', { sessionId: runId }, as('chair'));
    expect(await approve()).toMatchObject(conflict('suspended'));
    await eventOf(client, runId, 'run.suspended');
    expect((await inbox(runId)).data).toMatchObject([{ canVote: false, expiresAt: null }]);

    await client.cancelRun(runId);
    expect(await approve()).toMatchObject(conflict('too_late'));
    expect((await inbox(runId)).total).toBe(0);
  },
);

/** A run in which `claims-officer` has been asked for a ballot on the proposal `p1`. */
async function startAsked(slug: string): Promise<string> {
  const scenarioRef = variantOf(stack, 'testing/undecided', slug, (launch) =>
    launch.participants.push(person('claims-officer')),
  );
  const { runId } = await client.startRun({ scenarioRef });
  await eventOf(client, runId, 'proposal.created');
  await direct.send(runId, 'member', 'Evaluation', { proposalId: 'p1', recommendation: 'REVIEW' });
  await eventOf(client, runId, 'approval.requested');
  return runId;
}

test.concurrent('where there are several proposals, a ballot must name one', async () => {
  const runId = await startAsked('asked-twice');
  await direct.send(runId, 'member', 'Proposal', { proposalId: 'p2', option: 'replace' });
  await eventOf(client, runId, ({ subject }) => subject.id === 'p2');
  expect((await inbox(runId)).data[0].proposals).toEqual([
    { proposalId: 'p1', participantId: 'chair', option: 'wait' },
    { proposalId: 'p2', participantId: 'member', option: 'replace' },
  ]);

  const approve = (proposalId?: string) => voteOn(stack, runId, { vote: 'approve', proposalId });
  const refusal = { status: 400, body: { message: expect.stringContaining('p2 (replace)') } };
  expect(await approve()).toMatchObject(refusal);
  expect(await approve('p3')).toMatchObject(refusal);
  expect(await approve('p2')).toMatchObject({ status: 201, body: { proposalId: 'p2' } });
  const vote = await eventOf(
    client,
    runId,
    ({ type, data }) => type === 'proposal.updated' && data.messageType === 'Vote',
  );
  expect(vote.subject.id).toBe('p2');
  await client.cancelRun(runId);
});

test.concurrent('a ballot has its audit entry though the API died after sending it', async () => {
  const runId = await startAsked('api-died');
  const config = loadConfig(stack.env);
  const store = await openStore(config, createLogger(config));
  const details = { participantId: 'claims-officer', proposalId: 'p1', reason: 'No.' };
  await addPendingBallot(store, {
    runId,
    actor: 'slower',
    details: { ...details, vote: 'approve' },
  });
  await addPendingBallot(store, {
    runId,
    actor: 'officer',
    details: { ...details, vote: 'reject' },
  });
  await store.close();
  await direct.send(runId, 'claims-officer', 'Vote', {
    proposalId: 'p1',
    vote: 'REJECT',
    reason: 'No.',
  });
  await eventOf(
    client,
    runId,
    ({ type, data }) => type === 'proposal.updated' && data.messageType === 'Vote',
  );

  const audit = await call(stack, 'GET', `/audit?action=run.ballot&resourceId=${runId}`);
  expect(audit.body.data).toMatchObject([{ actor: 'officer', details: { vote: 'reject' } }]);
  await client.cancelRun(runId);
});

test.concurrent(
  'in quorum mode, people vote from the command line after the agents were stopped',
  async () => {
    const scenarioRef = variantOf(stack, 'operations/release-approval', 'with-people', (launch) =>
      launch.participants.push(person('owner'), person('on call/é')),
    );
    const { runId } = await client.startRun({ scenarioRef, inputs: { requiredApprovals: 3 } });
    await eventOf(client, runId, 'approval.requested');
    async function approvals(...args: string[]) {
      const command = startConvene(['approvals', ...args], stack.env);
      await command.exited;
      return command.output();
    }
    const [listed, unnamed] = await Promise.all([
      approvals('list', runId),
      approvals('vote', runId, 'approve'),
    ]);
    expect(listed).toMatch(/owner[^]*on call[^]*failingTests: 0[^]*Reject. There is no rollback/);
    expect(unnamed).toContain('--seat: owner, on call/é');

    await until(async () => !(await isHosted(direct.temporal, runId)));
    await approvals('vote', runId, 'reject', '--seat', 'on call/é', '--reason', 'Not on a Friday.');
    expect((await inbox(runId)).data).toMatchObject([{ participantId: 'owner' }]);
    await voteOn(stack, runId, { vote: 'approve' }, 'owner');
    expect((await client.finished(runId)).metadata).toMatchObject({
      finalAction: 'quorum.approved',
      finalReasons: [expect.stringContaining('on call/é: Not on a Friday.')],
    });
  },
);

test.concurrent(
  "a bad vote, or a seat that is not a person's, gets an error that lists the valid ones",
  async () => {
    const runId = await startSignOff(client);
    expect(await voteOn(stack, runId, { vote: 'maybe' })).toMatchObject({
      status: 400,
      body: { message: expect.stringMatching(/approve.*reject.*abstain/) },
    });
    expect(await voteOn(stack, runId, { vote: 'approve' }, 'fraud-agent')).toMatchObject({
      status: 404,
      body: { message: expect.stringContaining('It has: claims-officer.') },
    });
    await voteOn(stack, runId, { vote: 'abstain' });
    expect((await client.finished(runId)).metadata.finalAction).toBe('approve');
  },
);
