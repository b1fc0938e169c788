import { Checkbox, SimpleGrid, Text } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import { useApi } from '../data/api';
import { useUrlState } from '../data/url-state';
import { DataTable } from '../ui/data-table';
import { Filter } from '../ui/filters';
import { pluralize, formatDateTime, humanize, shortId, formatValue } from '../ui/format';
import { Expandable, Page, Panel, TextLink } from '../ui/layout';
import { Empty, ErrorNotice, Loading } from '../ui/states';
import { Tag } from '../ui/tag';
import { SECTIONS, useComparedRun } from './compared-run';
import { diff, type Difference } from './diff';
import { runTitle } from './run-title';

export function Component(): ReactNode {
  const [{ left, right }, change] = useUrlState('left', 'right');
  const [onlyChanges, setOnlyChanges] = useState(false);
  const recent = useApi('GET /runs', { query: { limit: 100 } }).data?.data ?? [];
  const options = recent.map((run) => ({
    value: run.id,
    label: `${runTitle(run)} · ${shortId(run.id)} · ${formatDateTime(run.createdAt)}`,
  }));
  return (
    <Page
      title="Compare"
      parent={{ label: 'Runs', to: '/runs' }}
      description="What differs between two runs, from the inputs to the outcome."
      actions={
        <Checkbox
          label="Only differences"
          checked={onlyChanges}
          onChange={({ target }) => setOnlyChanges(target.checked)}
        />
      }
    >
      <SimpleGrid cols={2} spacing={12}>
        <Filter
          label="First run"
          anyLabel="Choose a run"
          options={options}
          value={left}
          onChange={(id) => change({ left: id })}
        />
        <Filter
          label="Second run"
          anyLabel="Choose a run"
          options={options}
          value={right}
          onChange={(id) => change({ right: id })}
        />
      </SimpleGrid>
      {left && right ? (
        <Comparison key={left + right} ids={[left, right]} onlyChanges={onlyChanges} />
      ) : (
        <Panel>
          <Empty title="Choose two runs">Or tick two in the list of runs.</Empty>
        </Panel>
      )}
    </Page>
  );
}

function Comparison({
  ids,
  onlyChanges,
}: {
  ids: [string, string];
  onlyChanges: boolean;
}): ReactNode {
  const [left, right] = [useComparedRun(ids[0]), useComparedRun(ids[1])];
  const error = left.error ?? right.error;
  if (!left.sections || !right.sections) return error ? <ErrorNotice error={error} /> : <Loading />;

  const runColumn = (name: 'left' | 'right', id: string) => ({
    header: <TextLink to={`/runs/${id}`}>{shortId(id)}</TextLink>,
    cell: (row: Difference) => (
      <Expandable>
        <Text
          c={row.change === 'same' ? 'dimmed' : undefined}
          fw={row.change === 'same' ? undefined : 500}
        >
          {formatValue(row[name])}
        </Text>
      </Expandable>
    ),
  });
  return SECTIONS.map((section) => {
    const rows = diff(left.sections?.[section], right.sections?.[section]).filter(
      ({ path }) => path.length > 0,
    );
    const changes = rows.filter(({ change }) => change !== 'same');
    return (
      <Panel
        key={section}
        title={section}
        flush
        aside={
          <Tag tone={changes.length > 0 ? 'warn' : 'plain'}>
            {pluralize(changes.length, 'difference')}
          </Tag>
        }
      >
        <DataTable
          rows={onlyChanges ? changes : rows}
          columns={[
            {
              header: 'Field',
              width: '26%',
              cell: ({ path }) =>
                path
                  .map((key, depth) => (section === 'Votes' && depth === 0 ? key : humanize(key)))
                  .join(' › '),
            },
            runColumn('left', ids[0]),
            runColumn('right', ids[1]),
            {
              header: 'Change',
              width: 104,
              alignRight: true,
              cell: ({ change }) => change !== 'same' && <Tag tone="warn">{humanize(change)}</Tag>,
            },
          ]}
        />
      </Panel>
    );
  });
}
