import { Group, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { RunState } from '../../lib/run/state';
import { Panel } from '../ui/layout';
import { Tag } from '../ui/tag';
import type { Opinion } from './opinions';

export function Commitments({
  policy,
  opinions,
}: {
  policy: RunState['policy'];
  opinions: Opinion[];
}): ReactNode {
  const respondedRoles = new Set(
    opinions.filter(({ statement, ballot }) => statement ?? ballot).map(({ role }) => role),
  );
  if (!policy.expectedCommitments?.length) return null;
  return (
    <Panel title="Expected commitments">
      {policy.expectedCommitments.map(
        ({ commitmentId, title, description, requiredRoles = [] }) => {
          const missingRoles = requiredRoles.filter((role) => !respondedRoles.has(role));
          return (
            <Group key={commitmentId} wrap="nowrap" align="flex-start">
              <Text flex={1} fw={500} truncate title={description}>
                {title ?? commitmentId}
                <Text span size="xs" c="dimmed" fw={400} ml={8}>
                  {description}
                </Text>
              </Text>
              {missingRoles.length > 0 ? (
                <Tag>Not heard: {missingRoles.join(', ')}</Tag>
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
