import type { ConveneClient } from '../../lib/client';
import { eventOf } from './api';
import type { directClients } from './direct-clients';

/**
 * Two approvals of `repair`, one rejection of `scrap`, nothing from `cy`, and a Commitment to an
 * action that the scenario does not list. Returns the id of the completed run.
 */
export async function runTwoProposals(
  client: ConveneClient,
  direct: ReturnType<typeof directClients>,
): Promise<string> {
  const { runId } = await client.startRun({ scenarioRef: 'testing/two-proposals@1.0.0' });
  await eventOf(client, runId, ({ subject }) => subject.id === 'scrap');
  await direct.send(runId, 'ada', 'Vote', { proposalId: 'repair', vote: 'APPROVE' });
  await direct.send(runId, 'bob', 'Vote', { proposalId: 'repair', vote: 'APPROVE' });
  await direct.send(runId, 'bob', 'Vote', { proposalId: 'scrap', vote: 'REJECT' });
  await direct.commit(runId, 'repaint', { outcomePositive: true });
  return (await client.finished(runId)).id;
}
