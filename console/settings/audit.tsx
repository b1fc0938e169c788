import { Group, Stack, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import { useApi } from '../data/api';
import { usePaging, useUrlState } from '../data/url-state';
import { DataTable, Pager } from '../ui/data-table';
import { SearchBox } from '../ui/filters';
import { formatDateTime, formatValue } from '../ui/format';
import { Muted, Panel } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';

export function Audit(): ReactNode {
  const [filter, change] = useUrlState('actor', 'action', 'resourceId');
  const paging = usePaging();
  const entries = useApi('GET /audit', { query: { ...filter, ...paging.query } });
  return (
    <Stack gap={12}>
      <Group gap={8}>
        <SearchBox label="Key name" value={filter.actor} onSearch={(actor) => change({ actor })} />
        <SearchBox
          label="Action, such as run.cancel"
          value={filter.action}
          onSearch={(action) => change({ action })}
        />
        <SearchBox
          label="Resource ID"
          value={filter.resourceId}
          onSearch={(resourceId) => change({ resourceId })}
        />
      </Group>
      <Loaded query={entries}>
        {({ data, total }) => (
          <Panel flush>
            <DataTable
              rows={data}
              empty={
                <Empty title="No entries">
                  Each change made through the API is listed here. Filters match whole values.
                </Empty>
              }
              columns={[
                { header: 'Time', width: 146, cell: ({ createdAt }) => formatDateTime(createdAt) },
                { header: 'Who', width: 120, cell: ({ actor }) => actor },
                {
                  header: 'Action',
                  width: 160,
                  cell: ({ action }) => <Text fw={500}>{action}</Text>,
                },
                {
                  header: 'Resource',
                  cell: ({ resourceId }) => <Text truncate>{resourceId}</Text>,
                },
                {
                  header: 'Details',
                  cell: ({ details }) => (
                    <Muted lines={3}>
                      {Object.entries(details)
                        .map(([name, value]) => `${name}: ${formatValue(value)}`)
                        .join(' · ')}
                    </Muted>
                  ),
                },
              ]}
            />
            <Pager paging={paging} total={total} />
          </Panel>
        )}
      </Loaded>
    </Stack>
  );
}
