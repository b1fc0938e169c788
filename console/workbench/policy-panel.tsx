import { Box, Group, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { RunState } from '../../lib/run/state';
import { isTerminal } from '../../lib/run/status';
import { Facts, Muted, Panel } from '../ui/layout';
import { rulesInWords } from '../ui/policy-rules';
import { Tag } from '../ui/tag';

export function PolicyPanel({ state: { policy, run } }: { state: RunState }): ReactNode {
  const tally = policy.voteTally?.[0];
  const refusal = policy.commitmentEvaluations.findLast(({ decision }) => decision === 'deny');
  // The runtime lets a Commitment through only if the policy allows it, be it a yes or a no.
  const standing = policy.resolvedAt ? (
    <Tag tone="good">Met</Tag>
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

export function Commitments({ state: { policy, participants } }: { state: RunState }): ReactNode {
  const heard = new Set(
    participants.filter((each) => each.latestActivityAt).map(({ role }) => role),
  );
  if (!policy.expectedCommitments?.length) return null;
  return (
    <Panel title="Expected commitments">
      {policy.expectedCommitments.map(
        ({ commitmentId, title, description, requiredRoles = [] }) => {
          const silent = requiredRoles.filter((role) => !heard.has(role));
          return (
            <Group key={commitmentId} wrap="nowrap" align="flex-start">
              <Box flex={1}>
                <Text fw={500} lineClamp={2}>
                  {title ?? commitmentId}
                </Text>
                <Muted lines={2}>{description}</Muted>
              </Box>
              {silent.length > 0 ? (
                <Tag>Not heard: {silent.join(', ')}</Tag>
              ) : (
                requiredRoles.length > 0 && <Tag tone="good">Heard: {requiredRoles.join(', ')}</Tag>
              )}
            </Group>
          );
        },
      )}
    </Panel>
  );
}
