import { Group, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { RunState } from '../../lib/run/state';
import { isTerminal } from '../../lib/run/status';
import { Facts, Muted, Panel } from '../ui/layout';
import { rulesInWords } from '../ui/policy-rules';
import { Tag } from '../ui/tag';
import type { Opinion } from './opinions';

export function PolicyPanel({ state: { policy, run } }: { state: RunState }): ReactNode {
  const tally = policy.voteTally?.[0];
  const refusal = policy.commitmentEvaluations.findLast(({ decision }) => decision === 'deny');
  // The runtime lets a Commitment through only if the policy allows it, be it a yes or a no.
  const standing = policy.resolvedAt ? (
    <Tag tone="good">Met, for a {policy.outcomePositive ? 'yes' : 'no'}</Tag>
  ) : isTerminal(run.status) ? (
    <Tag>Not reached</Tag>
  ) : (
    <Tag tone="busy">Open</Tag>
  );
  return (
    <Panel title="Policy" aside={standing}>
      <div>
        <Text fw={500} lineClamp={2}>
          {policy.policyVersion || 'No session has opened.'}
        </Text>
        <Muted lines={3}>{policy.policyDescription}</Muted>
      </div>
      <Facts
        of={[
          ...rulesInWords(policy.rules),
          ['Votes', tally && `${tally.allow} for, ${tally.deny} against`],
          ['Refused', !policy.resolvedAt && refusal?.reasons.join('; ')],
        ]}
      />
    </Panel>
  );
}

export function Commitments({
  policy,
  opinions,
}: {
  policy: RunState['policy'];
  opinions: Opinion[];
}): ReactNode {
  const heard = new Set(
    opinions.filter(({ statement, ballot }) => statement ?? ballot).map(({ role }) => role),
  );
  if (!policy.expectedCommitments?.length) return null;
  return (
    <Panel title="Expected commitments">
      {policy.expectedCommitments.map(
        ({ commitmentId, title, description, requiredRoles = [] }) => {
          const silent = requiredRoles.filter((role) => !heard.has(role));
          return (
            <Group key={commitmentId} wrap="nowrap" align="flex-start">
              <Text flex={1} fw={500} truncate title={description}>
                {title ?? commitmentId}
                <Text span size="xs" c="dimmed" fw={400} ml={8}>
                  {description}
                </Text>
              </Text>
              {silent.length > 0 ? (
                <Tag>Not heard: {silent.join(', ')}</Tag>
              ) : (
                requiredRoles.length > 0 && (
                  <Tag tone={policy.resolvedAt ? 'good' : 'plain'}>
                    Heard: {requiredRoles.join(', ')}
                  </Tag>
                )
              )}
            </Group>
          );
        },
      )}
    </Panel>
  );
}
