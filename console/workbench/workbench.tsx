import './workbench.css';
import { Group, Stack } from '@mantine/core';
import { useMemo, type ReactNode } from 'react';
import { useParams } from 'react-router';
import { formatUsage } from '../../lib/run/cost';
import { emptyState, foldEvents } from '../../lib/run/fold';
import type { RunRecord } from '../../lib/run/record';
import type { RunState } from '../../lib/run/state';
import { isTerminal } from '../../lib/run/status';
import { RunApprovals } from '../approvals/run-approvals';
import { REFRESH_MS, useApi } from '../data/api';
import { useRunEvents, type RunFeed } from '../data/run-events';
import { runTitle } from '../runs/run-title';
import { formatDateTime, formatDuration, shortId } from '../ui/format';
import { Page, Panel, TextLink, Tiles } from '../ui/layout';
import { RunInputs } from '../ui/run-inputs';
import { ErrorNotice, Loaded, Loading } from '../ui/states';
import { ModeTag, Status, Tag } from '../ui/tag';
import { ActionsPanel, FailingDeliveries } from './actions-panel';
import { Commitments } from './commitments';
import { Execution } from './execution';
import { collectOpinions } from './opinions';
import { PanelTable } from './panel-table';
import { usePlayback } from './playback';
import { PolicyPanel } from './policy-panel';
import { RunActions } from './run-actions';
import { Seats } from './seats';
import { Verdict } from './verdict';

const RUNS = { label: 'Runs', to: '/runs' };

const isForPerson = ({ kind }: { kind: string }): boolean => kind === 'person' || kind === 'review';

export function Component(): ReactNode {
  const { id = '' } = useParams();
  const feed = useRunEvents(id);
  const latest = useMemo(() => foldEvents(emptyState(id), feed.events), [id, feed.events]);
  // Polled, because a delivery can fail after the run's last event.
  const record = useApi('GET /runs/:id', {
    params: { id },
    version: latest.run.status,
    every: REFRESH_MS,
  });
  const { data: scenario, isPending } = useApi('GET /runs/:id/scenario', { params: { id } });
  const panel = scenario?.panel;

  const playback = usePlayback(feed.events.length);
  const { cursor } = playback;
  const events = useMemo(() => feed.events.slice(0, cursor), [feed.events, cursor]);
  const state = useMemo(
    () => (cursor === undefined ? latest : foldEvents(emptyState(id), events)),
    [id, latest, events, cursor],
  );
  const opinions = useMemo(() => collectOpinions(state, events), [state, events]);

  const run = record.data;
  if (!run) {
    return (
      <Page title={shortId(id)} parent={RUNS}>
        <Loaded query={record}>{() => null}</Loaded>
      </Page>
    );
  }
  const status = latest.timeline.latestSeq > run.lastEventSeq ? latest.run.status : run.status;
  return (
    <Page
      title={run.metadata.runLabel ?? scenario?.title ?? runTitle(run)}
      parent={RUNS}
      badges={
        <>
          <Status value={status} />
          <ModeTag mode={run.metadata.trial ? 'trial' : run.mode} />
          {run.archivedAt && <Tag>Archived</Tag>}
          <Connection feed={feed} />
        </>
      }
      description={<RunSubtitle run={run} usage={latest.llm.totals} />}
      actions={<RunActions run={{ ...run, status }} scenario={scenario} />}
    >
      <ErrorNotice error={feed.error} />
      {events.length === 0 || isPending ? (
        <Loading />
      ) : (
        <div className="workbench">
          <Stack gap={12}>
            <FailingDeliveries run={run} />
            <Verdict
              run={run}
              state={state}
              isPanel={!!panel}
              isPast={cursor !== undefined}
              onLatest={() => playback.seek()}
            />
            {latest.waitingFor.some(isForPerson) && <RunApprovals runId={id} />}
            {panel && (
              <ActionsPanel
                runId={id}
                lastSeq={latest.timeline.latestSeq}
                awaitsPerson={latest.waitingFor.some(isForPerson)}
              />
            )}
            {panel ? (
              <Seats panel={panel} events={events} hasEnded={isTerminal(state.run.status)} />
            ) : (
              <PanelTable opinions={opinions} tallies={state.policy.voteTally} />
            )}
            <Tiles minWidth={260}>
              {!panel && <PolicyPanel state={state} />}
              {scenario && (
                <Panel title="Inputs">
                  <RunInputs inputs={scenario.inputs} />
                </Panel>
              )}
            </Tiles>
            <Commitments policy={state.policy} opinions={opinions} />
          </Stack>
          <Execution {...{ run, state, opinions, playback }} events={feed.events} />
        </div>
      )}
    </Page>
  );
}

function Connection({ feed: { connection } }: { feed: RunFeed }): ReactNode {
  return (
    <Group role="status" aria-label="Connection" flex="none">
      {connection === 'open' && <Tag tone="good">● Live</Tag>}
      {connection === 'reconnecting' && <Tag tone="warn">Reconnecting…</Tag>}
    </Group>
  );
}

function RunSubtitle({
  run: { id, createdAt, metadata },
  usage,
}: {
  run: RunRecord;
  usage: RunState['llm']['totals'];
}): ReactNode {
  const { scenarioRef, templateId, durationMs } = metadata;
  const facts = [
    shortId(id),
    scenarioRef,
    templateId !== 'default' && templateId,
    formatDateTime(createdAt),
    durationMs !== undefined && formatDuration(durationMs),
    usage.callCount > 0 && formatUsage(usage),
  ];
  const origins = [
    ['Retry of', '/runs', metadata.retryOf],
    ['Clone of', '/runs', metadata.cloneOf],
    ['Fork of', '/runs', metadata.forkOf],
    ['Schedule', '/schedules', metadata.scheduleId],
    ['Backtest', '/backtests', metadata.batchId],
  ] as const;
  return (
    <>
      {facts.filter(Boolean).join(' · ')}
      {origins.map(
        ([label, list, origin]) =>
          origin && (
            <span key={label}>
              {' · '}
              <TextLink to={`${list}/${origin}`}>
                {label} {list === '/schedules' ? origin : shortId(origin)}
              </TextLink>
            </span>
          ),
      )}
    </>
  );
}
