import { Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { RunRecord } from '../../lib/run/record';
import { partsOf } from '../launch/scenario-ref';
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
        <Muted lines={1}>{particularsOf(run)}</Muted>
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
        <Muted lines={1}>{(finalReasons?.join('; ') ?? errorMessage)?.split('\n', 1)}</Muted>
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

function particularsOf({
  id,
  tags,
  metadata: { scenarioRef = '', templateId },
}: RunRecord): string {
  const { pack, scenario } = partsOf(scenarioRef);
  // Every run of a scenario has these.
  const implied = [pack, scenario, 'example', 'sandbox'];
  const own = tags.filter((tag) => !implied.includes(tag));
  return [
    shortId(id),
    scenarioRef.replace(/@.*/, ''),
    templateId !== 'default' && templateId,
    ...own,
  ]
    .filter(Boolean)
    .join(' · ');
}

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
