import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { call, clientOf, runToEnd } from '../support/api';
import { directClients, externalDescriptor } from '../support/direct-clients';
import { startConvene, until } from '../support/processes';
import { sharedStack } from '../support/stack';

const stack = sharedStack();
const client = clientOf(stack);
const direct = directClients(stack);
const QUORUM = 'macp.mode.quorum.v1';
const directQuorum = directClients(stack, QUORUM);
afterAll(() => Promise.all([direct.close(), directQuorum.close()]));

const RELEASE = 'operations/release-approval@1.0.0';
const MAJORITY = { voting: { algorithm: 'majority' } };
const tags = [randomUUID()];
const runs = { backed: '', overruled: '', cancelled: '', quorum: '' };

const start = async () =>
  (await client.startRun({ ...externalDescriptor(), execution: { tags } })).runId;

/** The chair approves under `policy.default`, whatever the member's vote. */
async function approvedAfter(vote: string): Promise<string> {
  const runId = await start();
  await direct.open(runId);
  await direct.send(runId, 'member', 'Vote', { proposalId: 'p1', vote });
  await direct.commit(runId);
  return (await client.finished(runId)).id;
}

beforeAll(async () => {
  runs.backed = await approvedAfter('APPROVE');
  runs.overruled = await approvedAfter('REJECT');
  runs.cancelled = (await client.cancelRun(await start())).id;
  runs.quorum = (await runToEnd(client, { scenarioRef: RELEASE, tags })).id;
});

const whatIf = (runId: string, body: object) => call(stack, 'POST', `/runs/${runId}/what-if`, body);
const whatIfAll = (body: object) => call(stack, 'POST', '/what-if', body);

test('a built-in, file, registered or inline policy says which Commitment would have stood', async () => {
  const policyId = `policy.${randomUUID()}`;
  await call(stack, 'POST', '/runtime/policies', { policyId, mode: '*', rules: MAJORITY });
  const ids = ['policy.std.majority', 'policy.claims.majority', policyId];
  for (const candidate of [...ids.map((id) => ({ policyId: id })), { rules: MAJORITY }]) {
    expect((await whatIf(runs.backed, candidate)).body).toMatchObject({ verdict: 'stands' });
    expect((await whatIf(runs.overruled, candidate)).body).toMatchObject({
      verdict: 'refused',
      action: 'approve',
      recordedPolicyId: 'policy.default',
      reasons: [expect.stringMatching(/majority/i)],
      refusedMessages: [{ messageType: 'Commitment' }],
    });
  }
  await call(stack, 'DELETE', `/runtime/policies/${policyId}`);
});

test('over a filter, each run is counted once, and runs that cannot be replayed are listed separately', async () => {
  const request = { rules: MAJORITY, filter: { tags }, sortOrder: 'asc' };
  expect((await whatIfAll(request)).body).toMatchObject({
    total: 4,
    counts: { stands: 1, refused: 1, notReplayable: 2 },
    refused: [{ runId: runs.overruled }],
    notReplayable: [
      { runId: runs.cancelled, reasons: [expect.stringContaining('cancelled')] },
      { runId: runs.quorum, reasons: [expect.stringContaining('macp.mode.quorum.v1')] },
    ],
  });
  expect((await whatIfAll({ ...request, limit: 1, offset: 1 })).body).toMatchObject({
    total: 4,
    counts: { stands: 0, refused: 1, notReplayable: 0 },
  });
});

test("convene what-if tries a file of rules on a backtest's runs", async () => {
  const rows =
    'release,failingTests,criticalVulnerabilities,hasRollbackPlan,requiredApprovals\n' +
    'safe,0,0,true,2\nno way back,0,0,false,2\n';
  const route = `/batches?scenarioRef=${RELEASE}`;
  const { id } = (await call(stack, 'POST', route, rows, { 'content-type': 'text/csv' })).body;
  await until(async () => (await call(stack, 'GET', `/batches/${id}`)).body.status !== 'running');

  const file = path.join(stack.dataDir, 'all-three.yaml');
  writeFileSync(file, 'threshold: { type: n_of_m, value: 3 }\n');
  const command = startConvene(['what-if', '--batch', id, '--rules', file], stack.env);
  expect(await command.exited).toBe(0);
  expect(command.output()).toMatch(
    /\(quorum.approved\) would have been refused\n {2}.+\nOf 2 runs, 1 would have stood, 1 would/,
  );
});

describe("the initiator's missing vote", () => {
  const UNANIMOUS = { voting: { algorithm: 'unanimous' } };
  const PANEL = ['chair', 'ada', 'bob'];
  const needsVoters = (value: number, algorithm = 'majority') => ({
    voting: { algorithm, quorum: { type: 'count', value } },
    commitment: { require_vote_quorum: true },
  });

  async function approved(votes: Record<string, string>, participants = PANEL): Promise<string> {
    const { runId } = await client.startRun(externalDescriptor());
    await direct.start(runId, { participants });
    await direct.send(runId, 'ada', 'Proposal', { proposalId: 'p1', option: 'go' });
    for (const [sender, vote] of Object.entries(votes))
      await direct.send(runId, sender, 'Vote', { proposalId: 'p1', vote });
    await direct.commit(runId);
    return (await client.finished(runId)).id;
  }

  async function onlyMissingVoter(runId: string, rules: object): Promise<string | undefined> {
    const { body } = await whatIf(runId, { rules });
    expect(body.verdict).toBe('refused');
    expect('explanation' in body).toBe('onlyMissingVoter' in body);
    return body.onlyMissingVoter;
  }

  test('is named when it is the only reason, and not beside another', async () => {
    const runId = await approved({ ada: 'APPROVE', bob: 'APPROVE' });
    for (const rules of [UNANIMOUS, needsVoters(3), needsVoters(3, 'unanimous')])
      expect(await onlyMissingVoter(runId, rules)).toBe('chair');
    const needsEvaluation = { ...UNANIMOUS, evaluation: { required_before_voting: true } };
    for (const rules of [needsEvaluation, needsVoters(4), needsVoters(4, 'unanimous')])
      expect(await onlyMissingVoter(runId, rules)).toBeUndefined();

    const file = path.join(stack.dataDir, 'unanimous.json');
    writeFileSync(file, JSON.stringify(UNANIMOUS));
    const command = startConvene(['what-if', runId, '--rules', file], stack.env);
    await command.exited;
    expect(command.output()).toContain('The only reason is that the initiator, chair, never voted');
  });

  test.each([
    ['a rejection', { ada: 'APPROVE', bob: 'REJECT' }, PANEL],
    ['an abstention', { ada: 'APPROVE', bob: 'ABSTAIN' }, PANEL],
    ['a second missing vote', { ada: 'APPROVE' }, PANEL],
    ['its own abstention', { ada: 'APPROVE', bob: 'APPROVE', chair: 'ABSTAIN' }, PANEL],
    ['no seat of its own', { ada: 'APPROVE' }, ['ada', 'bob']],
  ])('is not named with %s', async (_, votes, participants) => {
    expect(await onlyMissingVoter(await approved(votes, participants), UNANIMOUS)).toBeUndefined();
  });

  test('is named for a quorum that needs every participant, and not for one that needs more', async () => {
    const { runId } = await client.startRun(externalDescriptor({ modeName: QUORUM }));
    const requestId = 'r1';
    await directQuorum.start(runId, {});
    await directQuorum.send(runId, 'chair', 'ApprovalRequest', { requestId, requiredApprovals: 1 });
    await directQuorum.send(runId, 'member', 'Approve', { requestId });
    await directQuorum.commit(runId);
    await client.finished(runId);
    const all = { threshold: { type: 'percentage', value: 100 } };
    expect(await onlyMissingVoter(runId, all)).toBe('chair');
    expect(await onlyMissingVoter(runId, { threshold: { value: 3 } })).toBeUndefined();
    const byMember = { authority: 'designated_role', designated_roles: ['member'] };
    expect(await onlyMissingVoter(runId, { ...all, commitment: byMember })).toBeUndefined();
  });
});

test.each([
  [{}, 400, 'either policyId or rules'],
  [{ policyId: 'policy.default', rules: {} }, 400, 'either policyId or rules'],
  [{ policyId: 'policy.nope' }, 404, 'policy.nope'],
  [{ rules: { votng: {} } }, 400, 'votng'],
  [{ rules: {}, filter: { batchID: 'x' } }, 400, 'batchId'],
  [{ rules: {}, filter: { batchId: '00000000-0000-4000-8000-000000000000' } }, 404, 'batch'],
  [{ rules: {}, limit: 501 }, 400, '500'],
])('%j is refused', async (body, status, message) => {
  expect(await whatIfAll(body)).toMatchObject({
    status,
    body: { message: expect.stringContaining(message) },
  });
});
