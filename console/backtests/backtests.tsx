import { Button } from '@mantine/core';
import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { REFRESH_MS, useApi } from '../data/api';
import { usePaging } from '../data/url-state';
import { DataTable, Pager } from '../ui/data-table';
import { formatNumber, formatDateTime } from '../ui/format';
import { Muted, Page, Panel, TextLink } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { Status } from '../ui/tag';
import { BacktestProgress } from './progress';

export function Component(): ReactNode {
  const paging = usePaging();
  const backtests = useApi('GET /batches', {
    query: paging.query,
    every: REFRESH_MS,
  });
  return (
    <Page
      title="Backtests"
      description="One scenario over every row of a spreadsheet."
      actions={
        <Button component={Link} to="new" variant="filled">
          New backtest
        </Button>
      }
    >
      <Loaded query={backtests}>
        {({ data, total }) => (
          <Panel flush>
            <DataTable
              rows={data}
              empty={
                <Empty title="No backtests yet">
                  Upload past cases to see what the panel would decide, and where it disagrees with
                  what you expected.
                </Empty>
              }
              columns={[
                {
                  header: 'File',
                  cell: ({ id, fileName, scenarioRef, templates }) => (
                    <>
                      <TextLink to={id}>{fileName}</TextLink>
                      <Muted lines={1}>
                        {scenarioRef} · {templates.join(', ')}
                      </Muted>
                    </>
                  ),
                },
                { header: 'Status', width: 116, cell: ({ status }) => <Status value={status} /> },
                {
                  header: 'Progress',
                  width: '20%',
                  cell: ({ progress }) => <BacktestProgress progress={progress} />,
                },
                {
                  header: 'Rows',
                  width: 80,
                  alignRight: true,
                  cell: ({ rowCount }) => formatNumber(rowCount),
                },
                {
                  header: 'Created',
                  width: 150,
                  alignRight: true,
                  cell: ({ createdAt }) => formatDateTime(createdAt),
                },
              ]}
            />
            <Pager paging={paging} total={total} />
          </Panel>
        )}
      </Loaded>
    </Page>
  );
}
