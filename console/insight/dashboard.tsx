import type { ReactNode } from 'react';
import type { RunRecord } from '../../lib/run/record';
import { REFRESH_MS, useApi } from '../data/api';
import type { Overview, PageOf } from '../data/responses';
import { useUrlState } from '../data/url-state';
import { RunsTable } from '../runs/runs-table';
import { NoRunsYet } from '../runs/samples';
import { amount, dollars, duration, percent } from '../ui/format';
import { Figure, Page, Panel, TextLink, Tiles } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { Health } from './health';
import { MainCharts, useOverview } from './overview';

export function Component(): ReactNode {
  const [query, controls] = useOverview();
  // The overview's own list leaves sandbox runs out, and a scenario's runs are that by default.
  const [filter] = useUrlState('scenarioRef');
  const recent = useApi<PageOf<RunRecord>>('/runs', {
    query: { ...filter, limit: 8 },
    every: REFRESH_MS,
  });
  const isEmpty = recent.data?.total === 0 && !filter.scenarioRef;
  return (
    <Page
      title="Dashboard"
      about="What the panels have decided lately, and how the system is doing."
      actions={controls}
    >
      <Health />
      {!isEmpty && (
        <Loaded query={query}>
          {(overview) => (
            <>
              <Figures kpis={overview.kpis} />
              <Tiles least={250}>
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

function Figures({ kpis }: Pick<Overview, 'kpis'>): ReactNode {
  const ended = kpis.completedRuns + kpis.failedRuns + kpis.cancelledRuns;
  return (
    <Tiles least={140}>
      <Figure
        label="Runs"
        value={amount(kpis.totalRuns)}
        note={`${amount(kpis.completedRuns)} completed`}
      />
      <Figure
        label="Active now"
        value={amount(kpis.activeRuns)}
        note={`${amount(kpis.suspendedRuns)} suspended`}
      />
      <Figure
        label="Reached a decision"
        value={percent(ended > 0 ? kpis.completedRuns / ended : undefined)}
        note={`${amount(kpis.failedRuns)} failed, ${amount(kpis.cancelledRuns)} cancelled`}
      />
      <Figure
        label="Median time"
        value={duration(kpis.p50DurationMs)}
        note={`p95 ${duration(kpis.p95DurationMs)}`}
      />
      <Figure
        label="Model cost"
        value={dollars(kpis.totalCostUsd)}
        note={`${amount(kpis.totalTokens)} tokens`}
      />
    </Tiles>
  );
}
