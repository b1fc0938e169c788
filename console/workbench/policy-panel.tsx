import { Text } from '@mantine/core';
import type { ReactNode } from 'react';
import { describeTally } from '../../lib/run/describe-decision';
import type { RunState, VoteTally } from '../../lib/run/state';
import { isTerminal } from '../../lib/run/status';
import { DescriptionList, Muted, Panel } from '../ui/layout';
import { formatRules } from '../ui/policy-rules';
import { Tag } from '../ui/tag';

export function PolicyPanel({ state: { policy, run } }: { state: RunState }): ReactNode {
  const tallies = policy.voteTally ?? [];
  const refusal = policy.commitmentEvaluations.findLast(({ decision }) => decision === 'deny');
  // The runtime accepts a Commitment, positive or negative, only if the policy allows it.
  const statusTag = policy.resolvedAt ? (
    <Tag tone="good">Met, for a {policy.outcomePositive ? 'yes' : 'no'}</Tag>
  ) : isTerminal(run.status) ? (
    <Tag>Not reached</Tag>
  ) : (
    <Tag tone="busy">Open</Tag>
  );
  return (
    <Panel title="Policy" aside={statusTag}>
      <div>
        <Text fw={500} lineClamp={2}>
          {policy.policyVersion || 'No session has opened.'}
        </Text>
        <Muted lines={3}>{policy.policyDescription}</Muted>
      </div>
      <DescriptionList
        items={[
          ...formatRules(policy.rules),
          ['Votes', tallies.length > 0 && <Tallies tallies={tallies} />],
          ['Refused', !policy.resolvedAt && refusal?.reasons.join('; ')],
        ]}
      />
    </Panel>
  );
}

function Tallies({ tallies }: { tallies: VoteTally[] }): ReactNode {
  return tallies.map((tally) => (
    <div key={tally.proposalId}>
      {tallies.length > 1 && `${tally.proposalId}: `}
      {describeTally(tally)}
    </div>
  ));
}
