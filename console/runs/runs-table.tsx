import { Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { RunRecord } from '../../lib/run/record';
import { DataTable, type Column } from '../ui/data-table';
import { dateTime, duration, inWords, NONE, shortId } from '../ui/format';
import { Muted, TextLink } from '../ui/layout';
import { Status } from '../ui/tag';
import { titleOf } from './run-title';

const COLUMNS: Column<RunRecord>[] = [
  {
    header: 'Run',
    cell: (run) => (
      <>
        <Text truncate>
          <TextLink to={`/runs/${run.id}`}>{titleOf(run)}</TextLink>
        </Text>
        <Muted lines={1}>
          {[
            shortId(run.id),
            run.metadata.templateId !== 'default' && run.metadata.templateId,
            ...run.tags,
          ]
            .filter(Boolean)
            .join(' · ')}
        </Muted>
      </>
    ),
  },
  { header: 'Status', width: 116, cell: ({ status }) => <Status of={status} /> },
  {
    header: 'Outcome',
    cell: ({ metadata: { finalAction, finalReasons }, errorCode, errorMessage }) => (
      <>
        <Text fw={500} truncate>
          {inWords(finalAction ?? errorCode ?? '') || NONE}
        </Text>
        <Muted lines={1}>{finalReasons?.join('; ') ?? errorMessage}</Muted>
      </>
    ),
  },
  { header: 'Created', width: 146, cell: ({ createdAt }) => dateTime(createdAt) },
  {
    header: 'Duration',
    width: 104,
    right: true,
    cell: ({ metadata }) => duration(metadata.durationMs),
  },
];

export function RunsTable({
  runs,
  lead,
  empty,
}: {
  runs: RunRecord[];
  lead?: Column<RunRecord>;
  empty: ReactNode;
}): ReactNode {
  return (
    <DataTable
      rows={runs}
      keyOf={({ id }) => id}
      columns={lead ? [lead, ...COLUMNS] : COLUMNS}
      empty={empty}
    />
  );
}
