import { Group, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import { client, REFRESH_MS, useAction, useApi } from '../data/api';
import { WriteButton } from '../ui/buttons';
import { formatDateTime, humanize } from '../ui/format';
import { DescriptionList, Muted, Panel } from '../ui/layout';
import { Tag } from '../ui/tag';

export function Breaker(): ReactNode {
  const { data } = useApi('GET /admin/circuit-breaker/history', { every: REFRESH_MS });
  const reset = useAction(() => client.call('POST /admin/circuit-breaker/reset'), {
    done: 'The breaker is closed. It opens again if the runtime still fails.',
  });
  if (!data) return null;
  const isClosed = data.state === 'CLOSED';
  return (
    <Panel
      title="Runtime circuit breaker"
      aside={
        <Group gap={10} wrap="nowrap">
          <Muted lines={1}>While it is open, calls to the runtime fail at once.</Muted>
          <Tag tone={isClosed ? 'good' : 'bad'}>{humanize(data.state)}</Tag>
          {!isClosed && (
            <WriteButton flex="none" loading={reset.isPending} onClick={() => reset.mutate()}>
              Close it now
            </WriteButton>
          )}
        </Group>
      }
    >
      <DescriptionList
        items={data.history
          .slice(-5)
          .toReversed()
          .map(({ state, enteredAt, reason }) => [
            formatDateTime(enteredAt),
            <Text lineClamp={2}>
              {humanize(state)}
              {reason && `: ${reason}`}
            </Text>,
          ])}
      />
    </Panel>
  );
}
