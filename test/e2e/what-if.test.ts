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
afterAll(() => direct.close());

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
