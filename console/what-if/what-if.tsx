import { Button, Group, Stack } from '@mantine/core';
import type { ReactNode } from 'react';
import type { BatchListing } from '../../lib/records/backtest';
import type { WhatIf, WhatIfPage } from '../../lib/what-if/response';
import { ScenarioFilter } from '../catalog/scenario-filter';
import { post, useAction, useApi } from '../data/api';
import type { PageOf } from '../data/responses';
import { useUrlState } from '../data/url-state';
import { RUN_FILTERS } from '../runs/run-filters';
import { DataTable } from '../ui/data-table';
import { Filter } from '../ui/filters';
import { Form } from '../ui/form';
import { amount, dateTime, json, shortId } from '../ui/format';
import { Figure, Muted, Page, Panel, TextLink, Tiles } from '../ui/layout';
import { Empty, Failure } from '../ui/states';
import { Status } from '../ui/tag';
import { useCandidate } from './candidate';

const AT_A_TIME = 200;

export function Component(): ReactNode {
  const [filter, change] = useUrlState(...RUN_FILTERS);
  const [candidate, fields] = useCandidate();
  const batches = useApi<PageOf<BatchListing>>('/batches').data?.data ?? [];
  const question = {
    ...candidate,
    filter: {
      ...filter,
      status: ['completed'],
      tags: filter.tags?.split(',').flatMap((tag) => tag.trim() || []),
      includeArchived: !!filter.includeArchived,
    },
    limit: AT_A_TIME,
  };
  const replay = useAction(
    ({ asked, offset }: { asked: object; offset: number }) =>
      post<WhatIfPage>('/what-if', { ...asked, offset }),
    { showsError: true },
  );
  const ask = (offset: number): void => replay.mutate({ asked: question, offset });
  const isCurrent = json(replay.variables?.asked) === json(question);
  const narrowing = [
    filter.search && `matching “${filter.search}”`,
    filter.tags && `tagged ${filter.tags}`,
    filter.createdAfter && `since ${dateTime(filter.createdAfter)}`,
    filter.scheduleId && `of the schedule ${filter.scheduleId}`,
    filter.includeArchived && 'archived or not',
  ].filter(Boolean);

  return (
    <Page
      title="What if"
      about="Try another policy on past decisions. No agent runs again, so this does not tell how agents would have acted under it."
    >
      <Panel>
        <Form onSubmit={() => ask(0)}>
          <Tiles least={220} top>
            <Stack gap={12}>{fields}</Stack>
            <ScenarioFilter
              label="Scenario"
              value={filter.scenarioRef}
              onChange={(scenarioRef) => change({ scenarioRef })}
            />
            <Filter
              label="Backtest"
              any="In a backtest or not"
              options={batches.map(({ id, fileName, createdAt }) => ({
                value: id,
                label: `${fileName}, ${dateTime(createdAt)}`,
              }))}
              value={filter.batchId}
              onChange={(batchId) => change({ batchId })}
            />
          </Tiles>
          <Group>
            <Button type="submit" variant="filled" disabled={!candidate} loading={replay.isPending}>
              Try this policy
            </Button>
            <Muted>On completed runs {narrowing.join(', ')}</Muted>
          </Group>
        </Form>
      </Panel>
      {isCurrent && <Failure error={replay.error} />}
      {isCurrent && replay.data && <Findings page={replay.data} onOffset={ask} />}
    </Page>
  );
}

function Findings({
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
  const end = Math.min(offset + limit, total);
  return (
    <>
      <Tiles least={160}>
        <Figure
          label="Runs tried"
          value={amount(end - offset)}
          note={
            total > limit
              ? `${amount(offset + 1)}–${amount(end)} of ${amount(total)}, newest first`
              : undefined
          }
        />
        <Figure label="Would have stood" value={amount(counts.stands)} />
        <Figure label="Would have been refused" value={amount(counts.refused)} />
        <Figure label="Not replayable" value={amount(counts.notReplayable)} />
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
      <Answers title="Refused decisions" answers={refused} />
      {notReplayable.length > 0 && (
        <Answers title="Runs that could not be replayed" answers={notReplayable} />
      )}
    </>
  );
}

function Answers({ title, answers }: { title: string; answers: WhatIf[] }): ReactNode {
  return (
    <Panel title={title} flush>
      <DataTable
        rows={answers}
        empty={<Empty title="None of these decisions would have been refused" />}
        columns={[
          {
            header: 'Run',
            width: 110,
            cell: ({ runId }) => <TextLink to={`/runs/${runId}`}>{shortId(runId)}</TextLink>,
          },
          { header: 'Scenario', width: '26%', cell: (answer) => answer.scenarioRef },
          { header: 'Decided', width: 160, cell: ({ action }) => action && <Status of={action} /> },
          { header: 'Reason', cell: ({ reasons }) => reasons.join('; ') },
        ]}
      />
    </Panel>
  );
}
