import { Anchor } from '@mantine/core';
import type { ReactNode } from 'react';
import { formatUsd, knownCostOf } from '../../lib/run/cost';
import type { Overview } from '../data/responses';
import { parseScenarioRef } from '../launch/scenario-ref';
import { humanize } from '../ui/format';
import { Page, Tiles } from '../ui/layout';
import { Loaded } from '../ui/states';
import { Breaker } from './breaker';
import { Ranking, TimeChart } from './charts';
import { Health } from './health';
import { MainCharts, useOverview } from './overview';

export function Component(): ReactNode {
  const [query, controls] = useOverview();
  const about = (
    <>
      Volume, latency, errors and cost. Prometheus reads{' '}
      <Anchor href="/metrics" inherit underline="always">
        /metrics
      </Anchor>
      .
    </>
  );
  return (
    <Page title="Observability" description={about} actions={controls}>
      <Health />
      <Breaker />
      <Loaded query={query}>
        {(overview) => (
          <Tiles minWidth={340}>
            <MainCharts overview={overview} />
            <TimeChart
              title="Reached a decision"
              overview={overview}
              as="lines"
              format={(value) => `${value}%`}
              series={[{ name: 'successRate', label: 'Of ended runs', tone: 'good' }]}
            />
            <Ranking
              title="Errors"
              series={overview.charts.errorClasses}
              formatLabel={humanize}
              toneOf={() => 'bad'}
            />
            <Ranking
              title="Runs by scenario"
              series={overview.charts.perScenario}
              formatLabel={(ref) => humanize(parseScenarioRef(ref).scenario)}
            />
            <TimeChart
              title="Signals"
              overview={overview}
              as="bars"
              series={[{ name: 'signalVolume', label: 'Signals', tone: 'busy' }]}
            />
            <TimeChart
              title="Tokens"
              overview={overview}
              as="bars"
              series={[{ name: 'tokens', label: 'Tokens', tone: 'busy' }]}
            />
            <CostCharts overview={overview} />
            <TimeChart
              title="Still waiting to start"
              overview={overview}
              as="bars"
              series={[{ name: 'queueDepth', label: 'Runs', tone: 'warn' }]}
            />
          </Tiles>
        )}
      </Loaded>
    </Page>
  );
}

function CostCharts({ overview }: { overview: Overview }): ReactNode {
  const { totalCostUsd: estimatedCostUsd, unpricedCalls } = overview.kpis;
  return (
    <>
      {knownCostOf({ estimatedCostUsd, unpricedCalls }) !== undefined && (
        <TimeChart
          title={unpricedCalls > 0 ? 'Cost of the calls with a known price' : 'Estimated cost'}
          overview={overview}
          as="bars"
          format={formatUsd}
          series={[{ name: 'cost', label: unpricedCalls > 0 ? 'At least' : 'Cost', tone: 'busy' }]}
        />
      )}
      {unpricedCalls > 0 && (
        <TimeChart
          title="Calls with an unknown price"
          overview={overview}
          as="bars"
          series={[{ name: 'unpricedCalls', label: 'Calls', tone: 'warn' }]}
        />
      )}
    </>
  );
}
