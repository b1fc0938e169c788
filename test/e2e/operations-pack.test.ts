import { readFileSync } from 'node:fs';
import path from 'node:path';
import { until } from '../support/processes';
import { sharedStack } from '../support/stack';

const { apiUrl, packsDir } = sharedStack();

async function api(route: string, body?: object): Promise<any> {
  const post = { method: 'POST', headers: { 'content-type': 'application/json' } };
  const response = await fetch(apiUrl + route, body && { ...post, body: JSON.stringify(body) });
  if (!response.ok) throw new Error(`${route}: ${await response.text()}`);
  return response.json();
}

async function runScenario(scenario: string, fixture = 'defaults') {
  const file = path.join(
    packsDir,
    `operations/scenarios/${scenario}/1.0.0/fixtures/${fixture}.json`,
  );
  const inputs = fixture === 'defaults' ? {} : JSON.parse(readFileSync(file, 'utf8'));
  const { runId } = await api('/runs', { scenarioRef: `operations/${scenario}@1.0.0`, inputs });
  const state = await until(async () => {
    const now = await api(`/runs/${runId}/state`);
    return now.run.endedAt && now;
  });
  const stances = state.decision.current?.proposals.map(
    (stance: any) => `${stance.participantId} ${stance.action}`,
  );
  return { runId, state, stances };
}

test.concurrent.each([
  ['supplier-quote', 'defaults', 'proposal.accepted', true, 'Agreed on 45 a unit'],
  ['supplier-quote', 'fair-opening', 'proposal.accepted', true, 'Agreed on 45 a unit'],
  ['supplier-quote', 'bulk-order', 'proposal.accepted', true, 'Agreed on 40 a unit'],
  ['supplier-quote', 'small-order', 'proposal.rejected', false, '50 a unit is over the budget'],
  ['supplier-quote', 'offer-over-budget', 'proposal.rejected', false, '48 a unit is over'],
  ['invoice-reconciliation', 'defaults', 'task.completed', true, 'deliveries of 1250.5'],
  ['invoice-reconciliation', 'rounding-difference', 'task.completed', true, 'matches'],
  ['invoice-reconciliation', 'overbilled', 'task.failed', false, 'by 149.5'],
  ['invoice-reconciliation', 'nothing-delivered', 'task.failed', false, 'at least one delivery'],
  ['ticket-escalation', 'defaults', 'handoff.accepted', true, 'on-call owns'],
  ['ticket-escalation', 'double-charge', 'handoff.accepted', true, 'account-desk owns'],
  ['ticket-escalation', 'one-user-offline', 'handoff.declined', false, 'stays with front-line'],
  ['release-approval', 'defaults', 'quorum.approved', true, '2 approved, 2 needed'],
  ['release-approval', 'all-clear', 'quorum.approved', true, '3 approved, 3 needed'],
  ['release-approval', 'needs-everyone', 'quorum.rejected', false, 'no rollback plan'],
  ['release-approval', 'red-build', 'quorum.rejected', false, 'Failing tests: 4'],
  ['maintenance-window', 'defaults', 'window.selected', true, 'on thursday'],
  ['maintenance-window', 'quiet-week', 'window.selected', true, 'on monday'],
  ['maintenance-window', 'no-common-day', 'window.declined', false, 'No day'],
])('%s with %s commits to %s', async (scenario, fixture, action, outcomePositive, reason) => {
  const { state } = await runScenario(scenario, fixture);

  expect(state).toMatchObject({
    run: { status: 'completed' },
    decision: { current: { action, outcomePositive, reasons: [expect.stringContaining(reason)] } },
  });
});

test("a negotiation's events go from the offer to the decision", async () => {
  const { runId } = await runScenario('supplier-quote');
  const events: any[] = await api(`/runs/${runId}/events`);

  expect(
    events
      .filter(({ type }) => /^(proposal|decision)\./.test(type))
      .map(({ type, data }) => `${type} ${data.sender} ${data.messageType}`),
  ).toEqual([
    'proposal.created buyer Proposal',
    'proposal.created supplier CounterProposal',
    'proposal.updated buyer Accept',
    'proposal.updated supplier Accept',
    'decision.finalized buyer Commitment',
  ]);
});

test("a task's state shows its progress", async () => {
  const { state } = await runScenario('invoice-reconciliation');

  expect(state.progress.entries).toMatchObject([
    { participantId: 'reconciler', percentage: 50 },
    { participantId: 'reconciler', percentage: 100 },
  ]);
});

test("a handoff's state shows who was never asked", async () => {
  const { state } = await runScenario('ticket-escalation', 'double-charge');

  expect(state.participants).toMatchObject([
    { participantId: 'front-line', status: 'completed' },
    { participantId: 'account-desk', status: 'completed', vote: 'allow' },
    { participantId: 'on-call', status: 'skipped' },
  ]);
});

test("a quorum's state has the tally", async () => {
  const { state } = await runScenario('release-approval');

  expect(state.policy.voteTally).toMatchObject([
    { allow: 2, deny: 1, abstain: 1, requiredApprovals: 2, quorum: { required: 2, cast: 4 } },
  ]);
});

test("a multi-round session's state shows each value that was held", async () => {
  const { stances } = await runScenario('maintenance-window');

  expect(stances.filter((stance: string) => stance.startsWith('network-team'))).toEqual([
    'network-team tuesday',
    'network-team thursday',
  ]);
});
