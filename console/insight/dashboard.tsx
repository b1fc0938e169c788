import type { ReactNode } from 'react';
import type { Overview } from '../data/answers';
import { RunsTable } from '../runs/runs-table';
import { NoRunsYet } from '../runs/samples';
import { amount, dollars, duration, percent } from '../ui/format';
import { Figure, Page, Panel, TextLink, Tiles } from '../ui/layout';
import { Loaded } from '../ui/states';
import { Health } from './health';
import { MainCharts, useOverview } from './overview';

export function Component(): ReactNode {
  const [query, controls] = useOverview();
  return (
    <Page
      title="Dashboard"
      about="What the panels have decided lately, and how the system is doing."
      actions={controls}
    >
      <Health />
      <Loaded query={query}>
        {(overview) => (
          <>
            {overview.recentRuns.length > 0 && (
              <>
                <Figures kpis={overview.kpis} />
                <Tiles least={250}>
                  <MainCharts overview={overview} />
                </Tiles>
              </>
            )}
            <Panel title="Recent runs" aside={<TextLink to="/runs">All runs</TextLink>} flush>
              <RunsTable runs={overview.recentRuns} empty={<NoRunsYet />} />
            </Panel>
          </>
        )}
      </Loaded>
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
