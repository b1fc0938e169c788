import { SegmentedControl } from '@mantine/core';
import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import type { QueryOf } from '../../api/route-types';
import { ScenarioFilter } from '../catalog/scenario-filter';
import { REFRESH_MS, useApi } from '../data/api';
import type { Overview } from '../data/responses';
import { useUrlState } from '../data/url-state';
import { formatDuration, humanize } from '../ui/format';
import { toneOf } from '../ui/tag';
import { Ranking, TimeChart } from './charts';

/** Loads the overview for the time window and scenario in the URL, and returns their controls. */
export function useOverview(): [UseQueryResult<Overview>, ReactNode] {
  const [{ window = '24h', scenarioRef }, change] = useUrlState('window', 'scenarioRef');
  const overview = useApi('GET /dashboard/overview', {
    // The server validates the value from the URL.
    query: { window: window as QueryOf<'GET /dashboard/overview'>['window'], scenarioRef },
    every: REFRESH_MS,
  });
  const controls = (
    <>
      <ScenarioFilter value={scenarioRef} onChange={(value) => change({ scenarioRef: value })} />
      <SegmentedControl
        aria-label="Window"
        data={['15m', '1h', '6h', '24h', '7d', '30d']}
        value={window}
        onChange={(value) => change({ window: value })}
      />
    </>
  );
  return [overview, controls];
}

/** The charts that the dashboard and the observability page share. */
export function MainCharts({ overview }: { overview: Overview }): ReactNode {
  return (
    <>
      <TimeChart
        title="Runs"
        overview={overview}
        as="bars"
        series={[{ name: 'runVolume', label: 'Runs', tone: 'busy' }]}
      />
      <TimeChart
        title="Latency"
        overview={overview}
        as="lines"
        format={formatDuration}
        series={[
          { name: 'latencyP99', label: 'p99', tone: 'plain' },
          { name: 'latencyP95', label: 'p95', tone: 'warn' },
          { name: 'latencyP50', label: 'p50', tone: 'busy' },
        ]}
      />
      <Ranking
        title="Decisions"
        series={overview.charts.decisionsByAction}
        formatLabel={humanize}
        toneOf={toneOf}
      />
    </>
  );
}
