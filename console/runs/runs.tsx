import { Button, Checkbox } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import { Link, useLocation } from 'react-router';
import type { RunRecord } from '../../lib/run/record';
import { REFRESH_MS, useApi } from '../data/api';
import { usePaging, useUrlState } from '../data/url-state';
import { Pager } from '../ui/data-table';
import { pluralize, shortId } from '../ui/format';
import { Page, Panel } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { RUN_FILTERS, RunFilters } from './run-filters';
import { RunsTable } from './runs-table';
import { NoRunsYet } from './samples';
import { SelectionActions } from './selection-actions';

export function Component(): ReactNode {
  const [filter, change] = useUrlState(...RUN_FILTERS);
  const { search } = useLocation();
  const paging = usePaging();
  const runs = useApi('GET /runs', {
    query: { ...filter, ...paging.query },
    every: REFRESH_MS,
  });
  const [checkedIds, setCheckedIds] = useState<string[]>([]);
  const listed = runs.data?.data ?? [];
  // Actions apply only to checked runs on the current page.
  const selected = listed.filter(({ id }) => checkedIds.includes(id));
  const isFiltered = Object.values(filter).some(Boolean);

  const checkboxes = {
    width: 44,
    header: (
      <Checkbox
        size="xs"
        aria-label="Select all"
        checked={selected.length === listed.length}
        indeterminate={selected.length > 0 && selected.length < listed.length}
        onChange={() => setCheckedIds(selected.length > 0 ? [] : listed.map(({ id }) => id))}
      />
    ),
    cell: ({ id }: RunRecord) => (
      <Checkbox
        size="xs"
        aria-label={`Select ${shortId(id)}`}
        checked={checkedIds.includes(id)}
        onChange={({ target }) =>
          setCheckedIds(
            target.checked ? [...checkedIds, id] : checkedIds.filter((each) => each !== id),
          )
        }
      />
    ),
  };

  return (
    <Page
      title="Runs"
      description={runs.data && pluralize(runs.data.total, isFiltered ? 'matching run' : 'run')}
      actions={
        selected.length > 0 ? (
          <SelectionActions runs={selected} onDone={() => setCheckedIds([])} />
        ) : (
          <Button component={Link} to={{ pathname: '/what-if', search }}>
            Try a policy on these
          </Button>
        )
      }
    >
      <RunFilters filter={filter} onChange={change} />
      <Loaded query={runs}>
        {({ data, total }) => (
          <Panel flush>
            <RunsTable
              runs={data}
              firstColumn={checkboxes}
              empty={isFiltered || total > 0 ? <Empty title="No run matches" /> : <NoRunsYet />}
            />
            <Pager paging={paging} total={total} />
          </Panel>
        )}
      </Loaded>
    </Page>
  );
}
