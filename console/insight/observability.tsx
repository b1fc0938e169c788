import { Anchor, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { BreakerHistory } from '../data/answers';
import { post, REFRESH_MS, useAction, useApi } from '../data/api';
import { partsOf } from '../launch/scenario-ref';
import { WriteButton } from '../ui/controls';
import { dateTime, dollars, inWords } from '../ui/format';
import { Facts, Muted, Page, Panel, Tiles } from '../ui/layout';
import { Loaded } from '../ui/states';
import { Tag } from '../ui/tag';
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
    <Page title="Observability" about={about} actions={controls}>
      <Health />
      <Loaded query={query}>
        {(overview) => (
          <Tiles least={340}>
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
              nameOf={inWords}
              toneOf={() => 'bad'}
            />
            <Ranking
              title="Runs by scenario"
              series={overview.charts.perScenario}
              nameOf={(ref) => inWords(partsOf(ref).scenario)}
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
            <TimeChart
              title="Estimated cost"
              overview={overview}
              as="bars"
              format={dollars}
              series={[{ name: 'cost', label: 'Cost', tone: 'busy' }]}
            />
            <TimeChart
              title="Still waiting to start"
              overview={overview}
              as="bars"
              series={[{ name: 'queueDepth', label: 'Runs', tone: 'warn' }]}
            />
            <Breaker />
          </Tiles>
        )}
      </Loaded>
    </Page>
  );
}

function Breaker(): ReactNode {
  const { data } = useApi<BreakerHistory>('/admin/circuit-breaker/history', { every: REFRESH_MS });
  const reset = useAction(() => post('/admin/circuit-breaker/reset'), {
    done: 'The breaker is closed.',
  });
  if (!data) return null;
  const isClosed = data.state === 'CLOSED';
  return (
    <Panel
      title="Runtime circuit breaker"
      aside={<Tag tone={isClosed ? 'good' : 'bad'}>{inWords(data.state)}</Tag>}
    >
      <Muted>It opens when the runtime keeps failing, and calls then fail at once.</Muted>
      <Facts
        of={data.history
          .slice(-5)
          .toReversed()
          .map(({ state, enteredAt, reason }) => [
            dateTime(enteredAt),
            <Text lineClamp={2}>
              {inWords(state)}
              {reason && `: ${reason}`}
            </Text>,
          ])}
      />
      {!isClosed && <WriteButton onClick={() => reset.mutate()}>Close it now</WriteButton>}
    </Panel>
  );
}
