import { Group, SegmentedControl } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Backtest, BacktestResult, BacktestRow } from '../../lib/records/backtest';
import { useApi } from '../data/api';
import { usePaging, useUrlState } from '../data/url-state';
import { DataTable, Pager, type Column } from '../ui/data-table';
import { humanize, shortId } from '../ui/format';
import { Muted, Panel, TextLink } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { Status, Tag } from '../ui/tag';

export function Rows({
  backtest: { id, columns, templates, progress, panel },
}: {
  backtest: Backtest;
}): ReactNode {
  const [{ filter }, change] = useUrlState('filter');
  const paging = usePaging();
  const rows = useApi('GET /batches/:id/rows', {
    params: { id },
    query: { filter, ...paging.query },
    version: progress,
  });
  const hasExpected = columns.some(({ isExpected }) => isExpected);
  const filters = [
    'all',
    ...(hasExpected ? ['disagreements'] : []),
    ...(templates.length > 1 ? ['flips'] : []),
    ...(panel?.hasReview ? ['reviews'] : []),
    'failures',
  ];

  const formatCase = ({ cells }: BacktestRow): string =>
    columns
      .flatMap(({ header, isExpected }, index) =>
        isExpected || !cells[index] ? [] : `${header}: ${cells[index]}`,
      )
      .join(' · ');
  const tableColumns: Column<BacktestRow>[] = [
    { header: 'Row', width: 70, cell: ({ row }) => row },
    { header: 'Case', cell: (row) => <Muted lines={3}>{formatCase(row)}</Muted> },
    ...(hasExpected
      ? [
          {
            header: 'Expected',
            width: 110,
            cell: ({ expected }: BacktestRow) => expected && <Status value={expected} />,
          },
        ]
      : []),
    ...templates.map((header, index) => ({
      header,
      cell: ({ results }: BacktestRow) => <Result {...results[index]!} />,
    })),
  ];
  const aside = (
    <SegmentedControl
      aria-label="Rows to show"
      data={filters.map((value) => ({ value, label: humanize(value) }))}
      value={filter ?? 'all'}
      onChange={(value) => change({ filter: value === 'all' ? undefined : value })}
    />
  );

  return (
    <Panel title="Rows" aside={aside} flush>
      <Loaded query={rows}>
        {({ data, total }) => (
          <>
            <DataTable
              rows={data}
              columns={tableColumns}
              empty={<Empty title={`No ${filter ?? 'rows'}`} />}
            />
            <Pager paging={paging} total={total} />
          </>
        )}
      </Loaded>
    </Panel>
  );
}

function Result(result: BacktestResult): ReactNode {
  const { status, decision, reasons, error, runId, disagrees, needsReview } = result;
  return (
    <>
      <Group gap={6} fz="xs" mb={2}>
        <Status value={decision ?? status} />
        {disagrees && <Tag tone="warn">Not as expected</Tag>}
        {needsReview && <Tag tone="plain">Needs a review</Tag>}
        {runId && <TextLink to={`/runs/${runId}`}>{shortId(runId)}</TextLink>}
      </Group>
      <Muted lines={2}>{error ?? reasons?.join('; ')}</Muted>
    </>
  );
}
