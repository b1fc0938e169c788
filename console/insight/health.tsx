import { Group, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import { REFRESH_MS, useApi } from '../data/api';
import { Panel } from '../ui/layout';
import { Loaded } from '../ui/states';
import { Status } from '../ui/tag';

export function Health(): ReactNode {
  const readiness = useApi('GET /readyz', { every: REFRESH_MS });
  return (
    <Panel>
      <Loaded query={readiness}>
        {({ database, temporal, workers, workerCount, runtime, streamConsumer }) => (
          <Group justify="space-between" gap={8} role="list" aria-label="Health">
            {Object.entries({
              API: !readiness.error,
              Database: database === 'ok',
              Temporal: temporal === 'ok',
              [`Workers (${workerCount})`]: workers === 'ok',
              Runtime: runtime.ok,
              Recording: streamConsumer === 'ok',
            }).map(([part, isHealthy]) => (
              <Group key={part} gap={6} role="listitem">
                <Text fw={500}>{part}</Text>
                <Status
                  value={
                    readiness.error && part !== 'API'
                      ? 'unknown'
                      : isHealthy
                        ? 'healthy'
                        : 'unhealthy'
                  }
                />
              </Group>
            ))}
          </Group>
        )}
      </Loaded>
    </Panel>
  );
}
