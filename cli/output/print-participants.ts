import { ballotsOf, describeTally } from '../../lib/run/describe-decision';
import type { RunState } from '../../lib/run/state';
import { printTable } from './table';
import { oneLine } from './terminal';

/** Prints each participant's status and votes, and then each proposal's tally. */
export function printParticipants({ participants, policy }: RunState): void {
  if (participants.length === 0) return;
  // A server of release 0.1.0 sends one tally for all proposals, with no `proposalId`.
  const tallies = (policy.voteTally ?? []).filter(({ proposalId }) => proposalId);
  const votesOf = (participantId: string): string | undefined =>
    ballotsOf(tallies, participantId)
      .map(({ proposalId, vote }) => `${vote} ${proposalId}`)
      .join(', ') || undefined;

  console.log();
  printTable(participants, {
    participant: ({ participantId }) => participantId,
    role: ({ role }) => role,
    status: ({ status }) => status,
    vote: ({ participantId, vote }) => (tallies.length > 1 ? votesOf(participantId) : vote),
    latest: ({ latestSummary }) => latestSummary,
    ...(participants.some(({ statusReason }) => statusReason) && {
      note: ({ statusReason }: RunState['participants'][number]) => statusReason,
    }),
  });
  if (tallies.length > 0) console.log();
  for (const tally of tallies)
    console.log(oneLine(`Votes on ${tally.proposalId}: ${describeTally(tally)}`));
}
