import { Button, Checkbox, Group } from '@mantine/core';
import { X } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { ACTIVE_STATUSES, TERMINAL_STATUSES } from '../../lib/run/status';
import { ScenarioFilter } from '../catalog/scenario-filter';
import { Filter, SearchBox } from '../ui/filters';
import { formatDateTime, humanize } from '../ui/format';

export const RUN_FILTERS = [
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
    label: humanize(value),
  })),
];
const HOURS_BACK = { 'Last hour': 1, 'Last 24 hours': 24, 'Last 7 days': 168, 'Last 30 days': 720 };

type RunFilter = Partial<Record<(typeof RUN_FILTERS)[number], string>>;

export function RunFilters({
  filter,
  onChange,
}: {
  filter: RunFilter;
  onChange: (changes: RunFilter) => void;
}): ReactNode {
  const { search, scenarioRef, createdAfter, tags, scheduleId, batchId } = filter;
  // The schedule and backtest filters come from links and have no field, so the button names them.
  const clearLabel = scheduleId
    ? 'the schedule filter'
    : batchId
      ? 'the backtest filter'
      : 'filters';
  return (
    <Group gap={8}>
      <SearchBox
        label="Search runs"
        value={search}
        onSearch={(text) => onChange({ search: text })}
      />
      <Filter
        aria-label="Status"
        anyLabel="Any status"
        options={STATUSES}
        value={filter.status}
        onChange={(status) => onChange({ status })}
      />
      <ScenarioFilter value={scenarioRef} onChange={(value) => onChange({ scenarioRef: value })} />
      <Filter
        aria-label="Created"
        anyLabel="Any time"
        options={[
          ...(createdAfter
            ? [{ value: createdAfter, label: `Since ${formatDateTime(createdAfter)}` }]
            : []),
          ...Object.entries(HOURS_BACK).map(([label, hours]) => ({
            value: String(hours),
            label,
          })),
        ]}
        value={createdAfter}
        onChange={(hours) =>
          onChange({
            createdAfter: hours && new Date(Date.now() - Number(hours) * 3_600_000).toISOString(),
          })
        }
      />
      <SearchBox label="Tags" value={tags} onSearch={(text) => onChange({ tags: text })} />
      <Checkbox
        size="xs"
        label="With archived"
        checked={!!filter.includeArchived}
        onChange={({ target }) =>
          onChange({ includeArchived: target.checked ? 'true' : undefined })
        }
      />
      {Object.values(filter).some(Boolean) && (
        <Button component={Link} to="/runs" leftSection={<X />}>
          Clear {clearLabel}
        </Button>
      )}
    </Group>
  );
}
