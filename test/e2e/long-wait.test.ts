import { ConveneClient } from '../../lib/client';
import { allEvents, call, runToEnd, startUndecided, UNDECIDED } from '../support/api';
import { directClients } from '../support/direct-clients';
import { expectCompleteEventLog } from '../support/event-log';
import { isHosted, person, startSignOff, variantOf } from '../support/people';
import { agentPids, until } from '../support/processes';
import { startTestStack, type TestStack } from '../support/stack';

let stack: TestStack;
let direct: ReturnType<typeof directClients> | undefined;
afterAll(async () => {
  await direct?.close();
  await stack?.stop();
});

test('a run that waits for a person frees its worker slot, survives kill -9, and then has priority', async () => {
  const AUTH_API_KEYS = 'officer:officer-secret,intern:intern-secret';
  stack = await startTestStack({ env: { CONVENE_MAX_RUNS: '1', AUTH_API_KEYS } });
  const client = new ConveneClient({ url: stack.apiUrl, apiKey: 'officer-secret' });
  const as = (name: string, method: string, route: string, body?: object) =>
    call(stack, method, route, body, { 'x-api-key': `${name}-secret` });
  const scenarioRef = variantOf(stack, 'operations/release-approval', 'officers-only', (launch) =>
    launch.participants.push(person('owner', { allowedKeys: ['officer'] })),
  );

  const runId = await startSignOff(client, { scenarioRef, inputs: { requiredApprovals: 3 } });
  const other = await runToEnd(client, { scenarioRef: 'operations/release-approval@1.0.0' });
  expect(other.status).toBe('completed');
  expect(agentPids(runId)).toEqual([]);

  await stack.restart();
  direct = directClients(stack);
  const ballot = [`/runs/${runId}/participants/owner/ballot`, { vote: 'approve' }] as const;
  expect((await as('intern', 'GET', '/approvals')).body.data).toMatchObject([{ canVote: false }]);
  expect((await as('intern', 'GET', '/approvals?mine=true')).body.total).toBe(0);
  expect((await as('intern', 'POST', ...ballot)).status).toBe(403);
  expect((await as('officer', 'GET', '/approvals?mine=true')).body.data).toMatchObject([
    { runId, canVote: true },
  ]);

  // Neither new run ever frees the only slot, so the first run ends only if it overtakes `queued`.
  const holder = await startUndecided(client);
  const queued = await client.startRun({ scenarioRef: UNDECIDED });
  await until(() => isHosted(direct!.temporal, queued.runId));
  expect((await as('officer', 'POST', ...ballot)).status).toBe(201);
  await until(() => isHosted(direct!.temporal, runId));
  await client.cancelRun(holder);
  expect((await client.finished(runId)).metadata.finalAction).toBe('quorum.approved');

  const events = await allEvents(client, runId);
  expectCompleteEventLog(events);
  expect(events.filter(({ type }) => type === 'approval.requested')).toHaveLength(1);
  expect((await as('intern', 'GET', '/audit?action=run.ballot')).body.data).toMatchObject([
    { actor: 'officer', resourceId: runId },
  ]);
  const whatIf = await as('intern', 'POST', `/runs/${other.id}/what-if`, { rules: {} });
  expect(whatIf.body.verdict).toBe('stands');
  expect((await call(stack, 'GET', '/.well-known/receipt-keys.json')).body.keys).toHaveLength(1);
});
