import type { ReactNode } from 'react';
import { formatCost } from '../../lib/run/cost';
import { REFRESH_MS, useApi } from '../data/api';
import type { Overview } from '../data/responses';
import { useUrlState } from '../data/url-state';
import { RunsTable } from '../runs/runs-table';
import { NoRunsYet } from '../runs/samples';
import { formatNumber, formatDuration, formatPercent, pluralize } from '../ui/format';
import { StatCard, Page, Panel, TextLink, Tiles } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { Health } from './health';
import { MainCharts, useOverview } from './overview';

export function Component(): ReactNode {
  const [query, controls] = useOverview();
  // The overview's list of recent runs omits sandbox runs, which scenario runs are by default.
  const [filter] = useUrlState('scenarioRef');
  const recent = useApi('GET /runs', {
    query: { ...filter, limit: 8 },
    every: REFRESH_MS,
  });
  const isEmpty = recent.data?.total === 0 && !filter.scenarioRef;
  return (
    <Page
      title="Dashboard"
      description="What the panels have decided lately, and how the system is doing."
      actions={controls}
    >
      <Health />
      {!isEmpty && (
        <Loaded query={query}>
          {(overview) => (
            <>
              <KpiCards kpis={overview.kpis} />
              <Tiles minWidth={250}>
                <MainCharts overview={overview} />
              </Tiles>
            </>
          )}
        </Loaded>
      )}
      <Panel title="Recent runs" aside={<TextLink to="/runs">All runs</TextLink>} flush>
        <Loaded query={recent}>
          {({ data }) => (
            <RunsTable
              runs={data}
              empty={isEmpty ? <NoRunsYet /> : <Empty title="This scenario has no runs" />}
            />
          )}
        </Loaded>
      </Panel>
    </Page>
  );
}

function KpiCards({ kpis }: Pick<Overview, 'kpis'>): ReactNode {
  const ended = kpis.completedRuns + kpis.failedRuns + kpis.cancelledRuns;
  const { totalCostUsd: estimatedCostUsd, unpricedCalls } = kpis;
  const unpriced = unpricedCalls > 0 ? `, ${pluralize(unpricedCalls, 'unpriced call')}` : '';
  return (
    <Tiles minWidth={140}>
      <StatCard
        label="Runs"
        value={formatNumber(kpis.totalRuns)}
        note={`${formatNumber(kpis.completedRuns)} completed`}
      />
      <StatCard
        label="Active now"
        value={formatNumber(kpis.activeRuns)}
        note={`${formatNumber(kpis.suspendedRuns)} suspended`}
      />
      <StatCard
        label="Reached a decision"
        value={formatPercent(ended > 0 ? kpis.completedRuns / ended : undefined)}
        note={`${formatNumber(kpis.failedRuns)} failed, ${formatNumber(kpis.cancelledRuns)} cancelled`}
      />
      <StatCard
        label="Median time"
        value={formatDuration(kpis.p50DurationMs)}
        note={`p95 ${formatDuration(kpis.p95DurationMs)}`}
      />
      <StatCard
        label="Model cost"
        value={formatCost({ estimatedCostUsd, unpricedCalls })}
        note={`${formatNumber(kpis.totalTokens)} tokens${unpriced}`}
      />
    </Tiles>
  );
}
