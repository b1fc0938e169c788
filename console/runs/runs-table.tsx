import { Text } from '@mantine/core';
import type { ReactNode } from 'react';
import { describeUnexpected } from '../../lib/run/describe-decision';
import { describeFailing } from '../../lib/run/describe-failing';
import type { RunRecord } from '../../lib/run/record';
import { parseScenarioRef } from '../launch/scenario-ref';
import { DataTable, type Column } from '../ui/data-table';
import { formatDateTime, formatDuration, humanize, NONE, shortId } from '../ui/format';
import { Muted, TextLink } from '../ui/layout';
import { Status, Tag } from '../ui/tag';
import { runTitle } from './run-title';

const COLUMNS: Column<RunRecord>[] = [
  {
    header: 'Run',
    cell: (run) => (
      <>
        <Text truncate>
          <TextLink to={`/runs/${run.id}`}>{runTitle(run)}</TextLink>
        </Text>
        <Muted lines={1}>{runSubtitle(run)}</Muted>
      </>
    ),
  },
  {
    header: 'Status',
    width: 116,
    cell: ({ status, decision, failingDeliveries }) => (
      <>
        <Status value={status} />
        {decision?.unexpected && (
          <div title={describeUnexpected(decision)}>
            <Tag tone="warn">Unexpected</Tag>
          </div>
        )}
        {failingDeliveries && (
          <div title={describeFailing(failingDeliveries)}>
            <Tag tone="bad">Undelivered</Tag>
          </div>
        )}
      </>
    ),
  },
  {
    header: 'Outcome',
    cell: ({ metadata: { finalAction, finalReasons }, errorCode, errorMessage }) => (
      <>
        <Text fw={500} truncate>
          {humanize(finalAction ?? errorCode ?? '') || NONE}
        </Text>
        <Muted lines={1}>{(finalReasons?.join('; ') ?? errorMessage)?.split('\n', 1)}</Muted>
      </>
    ),
  },
  { header: 'Created', width: 146, cell: ({ createdAt }) => formatDateTime(createdAt) },
  {
    header: 'Duration',
    width: 104,
    alignRight: true,
    cell: ({ metadata }) => formatDuration(metadata.durationMs),
  },
];

function runSubtitle({ id, tags, metadata: { scenarioRef = '', templateId } }: RunRecord): string {
  const { pack, scenario } = parseScenarioRef(scenarioRef);
  // Every run of a scenario has these tags, so they are not shown.
  const implied = [pack, scenario, 'example', 'sandbox'];
  const customTags = tags.filter((tag) => !implied.includes(tag));
  return [
    shortId(id),
    scenarioRef.replace(/@.*/, ''),
    templateId !== 'default' && templateId,
    ...customTags,
  ]
    .filter(Boolean)
    .join(' · ');
}

export function RunsTable({
  runs,
  firstColumn,
  empty,
}: {
  runs: RunRecord[];
  firstColumn?: Column<RunRecord>;
  empty: ReactNode;
}): ReactNode {
  return (
    <DataTable
      rows={runs}
      keyOf={({ id }) => id}
      columns={firstColumn ? [firstColumn, ...COLUMNS] : COLUMNS}
      empty={empty}
    />
  );
}
