import { Button, Checkbox, Group } from '@mantine/core';
import { X } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { Link } from 'react-router';
import type { RunRecord } from '../../lib/run/record';
import { ACTIVE_STATUSES, TERMINAL_STATUSES } from '../../lib/run/status';
import type { PageOf } from '../data/answers';
import { REFRESH_MS, useApi } from '../data/api';
import { usePaging, useUrlState } from '../data/url-state';
import { SearchBox } from '../ui/controls';
import { Pager } from '../ui/data-table';
import { counted, dateTime, inWords, shortId } from '../ui/format';
import { Page, Panel } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { Filter, ScenarioFilter } from './filters';
import { RunsTable } from './runs-table';
import { NoRunsYet } from './samples';
import { SelectionActions } from './selection-actions';

const FILTERS = [
  'search',
  'status',
  'scenarioRef',
  'createdAfter',
  'tags',
  'scheduleId',
  'batchId',
  'includeArchived',
] as const;

const STATUSES = [
  { value: ACTIVE_STATUSES.join(), label: 'Active' },
  ...['queued', 'suspended', ...TERMINAL_STATUSES].map((value) => ({
    value,
    label: inWords(value),
  })),
];
const HOURS_BACK = { 'Last hour': 1, 'Last 24 hours': 24, 'Last 7 days': 168, 'Last 30 days': 720 };

export function Component(): ReactNode {
  const [filter, change] = useUrlState(...FILTERS);
  const paging = usePaging();
  const runs = useApi<PageOf<RunRecord>>('/runs', {
    query: { ...filter, ...paging.query },
    every: REFRESH_MS,
  });
  const [ticked, setTicked] = useState<string[]>([]);
  const listed = runs.data?.data ?? [];
  // Only what is in view is acted on.
  const selected = listed.filter(({ id }) => ticked.includes(id));
  const isFiltered = Object.values(filter).some(Boolean);
  const { search = '', scenarioRef = '', createdAfter = '', tags = '', batchId = '' } = filter;

  const checkboxes = {
    width: 44,
    header: (
      <Checkbox
        size="xs"
        aria-label="Select all"
        checked={selected.length === listed.length}
        indeterminate={selected.length > 0 && selected.length < listed.length}
        onChange={() => setTicked(selected.length > 0 ? [] : listed.map(({ id }) => id))}
      />
    ),
    cell: ({ id }: RunRecord) => (
      <Checkbox
        size="xs"
        aria-label={`Select ${shortId(id)}`}
        checked={ticked.includes(id)}
        onChange={({ target }) =>
          setTicked(target.checked ? [...ticked, id] : ticked.filter((each) => each !== id))
        }
      />
    ),
  };

  return (
    <Page
      title="Runs"
      about={runs.data && counted(runs.data.total, isFiltered ? 'matching run' : 'run')}
      actions={
        selected.length > 0 ? (
          <SelectionActions runs={selected} onDone={() => setTicked([])} />
        ) : (
          <Button
            component={Link}
            to={`/what-if?${new URLSearchParams({ search, scenarioRef, createdAfter, tags, batchId })}`}
          >
            Try a policy on these
          </Button>
        )
      }
    >
      <Group gap={8}>
        <SearchBox
          label="Search runs"
          value={search}
          onSearch={(text) => change({ search: text })}
        />
        <Filter
          aria-label="Status"
          any="Any status"
          options={STATUSES}
          value={filter.status}
          onChange={(status) => change({ status })}
        />
        <ScenarioFilter value={scenarioRef} onChange={(value) => change({ scenarioRef: value })} />
        <Filter
          aria-label="Created"
          any="Any time"
          options={[
            ...(createdAfter
              ? [{ value: createdAfter, label: `Since ${dateTime(createdAfter)}` }]
              : []),
            ...Object.entries(HOURS_BACK).map(([label, hours]) => ({
              value: String(hours),
              label,
            })),
          ]}
          value={createdAfter}
          onChange={(hours) =>
            change({
              createdAfter: hours && new Date(Date.now() - Number(hours) * 3_600_000).toISOString(),
            })
          }
        />
        <SearchBox label="Tags" value={tags} onSearch={(text) => change({ tags: text })} />
        <Checkbox
          size="xs"
          label="With archived"
          checked={!!filter.includeArchived}
          onChange={({ target }) =>
            change({ includeArchived: target.checked ? 'true' : undefined })
          }
        />
        {isFiltered && (
          <Button component={Link} to="/runs" leftSection={<X />}>
            Clear{' '}
            {filter.scheduleId
              ? 'the schedule filter'
              : batchId
                ? 'the backtest filter'
                : 'filters'}
          </Button>
        )}
      </Group>
      <Loaded query={runs}>
        {({ data, total }) => (
          <Panel flush>
            <RunsTable
              runs={data}
              lead={checkboxes}
              empty={isFiltered || total > 0 ? <Empty title="No run matches" /> : <NoRunsYet />}
            />
            <Pager paging={paging} total={total} />
          </Panel>
        )}
      </Loaded>
    </Page>
  );
}
