import { Button, Group, Stack } from '@mantine/core';
import type { ReactNode } from 'react';
import type { WhatIf, WhatIfPage } from '../../lib/what-if/response';
import { ScenarioFilter } from '../catalog/scenario-filter';
import { client, useAction, useApi } from '../data/api';
import { useUrlState } from '../data/url-state';
import { RUN_FILTERS } from '../runs/run-filters';
import { DataTable } from '../ui/data-table';
import { Filter } from '../ui/filters';
import { Form } from '../ui/form';
import { formatDateTime, formatJson, formatNumber, shortId } from '../ui/format';
import { Muted, Page, Panel, StatCard, TextLink, Tiles } from '../ui/layout';
import { Empty, ErrorNotice } from '../ui/states';
import { Status } from '../ui/tag';
import { useCandidate } from './candidate';

const PAGE_SIZE = 200;

export function Component(): ReactNode {
  const [filter, change] = useUrlState(...RUN_FILTERS);
  const [candidate, fields] = useCandidate();
  const backtests = useApi('GET /batches').data?.data ?? [];
  const request = {
    ...candidate,
    filter: {
      ...filter,
      status: ['completed' as const],
      tags: filter.tags?.split(',').flatMap((tag) => tag.trim() || []),
      includeArchived: !!filter.includeArchived,
    },
    limit: PAGE_SIZE,
  };
  const replay = useAction(
    ({ body, offset }: { body: typeof request; offset: number }) =>
      client.call('POST /what-if', { body: { ...body, offset } }),
    { showsError: true },
  );
  const submit = (offset: number): void => replay.mutate({ body: request, offset });
  const isCurrent = formatJson(replay.variables?.body) === formatJson(request);
  const filterLabels = [
    filter.search && `matching “${filter.search}”`,
    filter.tags && `tagged ${filter.tags}`,
    filter.createdAfter && `since ${formatDateTime(filter.createdAfter)}`,
    filter.scheduleId && `of the schedule ${filter.scheduleId}`,
    filter.includeArchived && 'archived or not',
  ].filter(Boolean);

  return (
    <Page
      title="What if"
      description="Try another policy on past decisions. No agent runs again, so this does not tell how agents would have acted under it."
    >
      <Panel>
        <Form onSubmit={() => submit(0)}>
          <Tiles minWidth={220} alignTop>
            <Stack gap={12}>{fields}</Stack>
            <ScenarioFilter
              label="Scenario"
              value={filter.scenarioRef}
              onChange={(scenarioRef) => change({ scenarioRef })}
            />
            <Filter
              label="Backtest"
              anyLabel="In a backtest or not"
              options={backtests.map(({ id, fileName, createdAt }) => ({
                value: id,
                label: `${fileName}, ${formatDateTime(createdAt)}`,
              }))}
              value={filter.batchId}
              onChange={(batchId) => change({ batchId })}
            />
          </Tiles>
          <Group>
            <Button type="submit" variant="filled" disabled={!candidate} loading={replay.isPending}>
              Try this policy
            </Button>
            <Muted>On completed runs {filterLabels.join(', ')}</Muted>
          </Group>
        </Form>
      </Panel>
      {isCurrent && <ErrorNotice error={replay.error} />}
      {isCurrent && replay.data && <Results page={replay.data} onOffset={submit} />}
    </Page>
  );
}

function Results({
  page,
  onOffset,
}: {
  page: WhatIfPage;
  onOffset: (offset: number) => void;
}): ReactNode {
  const { total, offset, limit, counts, refused, notReplayable } = page;
  if (total === 0)
    return (
      <Panel>
        <Empty title="No completed run matches" />
      </Panel>
    );
  const explained = refused.filter(({ onlyMissingVoter }) => onlyMissingVoter).length;
  const end = Math.min(offset + limit, total);
  return (
    <>
      <Tiles minWidth={160}>
        <StatCard
          label="Runs tried"
          value={formatNumber(end - offset)}
          note={
            total > limit
              ? `${formatNumber(offset + 1)}–${formatNumber(end)} of ${formatNumber(total)}, newest first`
              : undefined
          }
        />
        <StatCard label="Would have stood" value={formatNumber(counts.stands)} />
        <StatCard
          label="Would have been refused"
          value={formatNumber(counts.refused)}
          note={
            explained > 0
              ? `${formatNumber(explained)} only for the initiator's missing vote`
              : undefined
          }
        />
        <StatCard label="Not replayable" value={formatNumber(counts.notReplayable)} />
      </Tiles>
      {total > limit && (
        <Group gap={8}>
          <Button disabled={offset === 0} onClick={() => onOffset(offset - limit)}>
            Try newer runs
          </Button>
          <Button disabled={end === total} onClick={() => onOffset(end)}>
            Try older runs
          </Button>
        </Group>
      )}
      <ResultTable title="Refused decisions" results={refused} />
      {notReplayable.length > 0 && (
        <ResultTable title="Runs that could not be replayed" results={notReplayable} />
      )}
    </>
  );
}

function ResultTable({ title, results }: { title: string; results: WhatIf[] }): ReactNode {
  return (
    <Panel title={title} flush>
      <DataTable
        rows={results}
        empty={<Empty title="None of these decisions would have been refused" />}
        columns={[
          {
            header: 'Run',
            width: 110,
            cell: ({ runId }) => <TextLink to={`/runs/${runId}`}>{shortId(runId)}</TextLink>,
          },
          { header: 'Scenario', width: '26%', cell: (result) => result.scenarioRef },
          {
            header: 'Decided',
            width: 160,
            cell: ({ action }) => action && <Status value={action} />,
          },
          {
            header: 'Reason',
            cell: ({ reasons, explanation }) =>
              explanation ? (
                <>
                  <div>{explanation}</div>
                  <Muted>{reasons.join('; ')}</Muted>
                </>
              ) : (
                reasons.join('; ')
              ),
          },
        ]}
      />
    </Panel>
  );
}
