import { z } from 'zod';
import { unpricedCallsSchema } from '../../run/state';
import { countActiveRuns } from '../runs/count';
import { toIso } from '../sql';
import type { Store } from '../store';
import { withSnapshot } from '../transactions';
import { floorTo, GRAIN_MS } from './buckets';
import { readTallies, type TallyFilter } from './read-tallies';
import { addPacked, emptyTally, packTally, percentile, type Tally } from './tally';

const seriesSchema = z.object({ labels: z.array(z.string()), data: z.array(z.number()) });
type Series = z.infer<typeof seriesSchema>;

/** Removes the error of floating-point sums, and keeps the cost of a single token. */
const roundUsd = (amount: number): number => Number(amount.toFixed(9));

function meanDuration({ sums }: Tally): number | undefined {
  return sums.completed > 0 ? Math.round(sums.completedMs / sums.completed) : undefined;
}

/** For each time series, computes a bucket's value. Undefined leaves the bucket out. */
const SERIES_VALUES = {
  runVolume: ({ sums }) => sums.runs,
  throughput: ({ sums }) => sums.completed,
  queueDepth: ({ sums }) => sums.queued + sums.starting + sums.binding_session,
  latency: meanDuration,
  latencyP50: (tally) => percentile(tally, 0.5),
  latencyP95: (tally) => percentile(tally, 0.95),
  latencyP99: (tally) => percentile(tally, 0.99),
  signalVolume: ({ sums }) => sums.signals,
  tokens: ({ sums }) => sums.tokens,
  cost: ({ sums }) => roundUsd(sums.costUsd),
  unpricedCalls: ({ sums }) => sums.unpricedCalls,
  decisionOutcome: ({ sums }) => sums.outcome,
  successRate({ sums: { completed, failed, cancelled } }) {
    const ended = completed + failed + cancelled;
    return ended > 0 ? Math.round((1000 * completed) / ended) / 10 : undefined;
  },
} satisfies Record<string, (bucket: Tally) => number | undefined>;
const TIME_SERIES = Object.keys(SERIES_VALUES) as (keyof typeof SERIES_VALUES)[];

const runs = z.number().int();
const duration = z.number().nullable();

export const overviewStatsSchema = z.object({
  period: z.object({ from: z.string(), to: z.string(), bucketMs: z.number().int() }),
  kpis: z.object({
    totalRuns: runs,
    activeRuns: runs.describe('Every run that has not ended, whatever the window.'),
    suspendedRuns: runs.describe('Whatever the window.'),
    completedRuns: runs,
    failedRuns: runs,
    cancelledRuns: runs,
    totalSignals: z.number(),
    totalTokens: z.number(),
    totalCostUsd: z.number(),
    unpricedCalls: unpricedCallsSchema,
    avgDurationMs: duration,
    p50DurationMs: duration,
    p95DurationMs: duration,
    p99DurationMs: duration,
  }),
  charts: z.record(
    z.enum([...TIME_SERIES, 'decisionsByAction', 'errorClasses', 'perScenario']),
    seriesSchema,
  ),
});
type OverviewStats = z.infer<typeof overviewStatsSchema>;

/** Dashboard metrics for the runs created from `from` to `to` (exclusive; default: now). */
export async function readOverviewStats(
  store: Store,
  filter: TallyFilter,
  { from, to, now }: { from: number; to?: number; now: number },
): Promise<OverviewStats> {
  const hours = ((to ?? now) - from) / GRAIN_MS.hour;
  const bucketMs = hours <= 6 ? GRAIN_MS.minute : hours <= 48 ? GRAIN_MS.hour : GRAIN_MS.day;
  // Extend to the end of the current bucket, so that its stored total is read instead of each run.
  const period = { from, to: to ?? floorTo(bucketMs, now) + bucketMs };
  const { buckets, runsBySource, active } = await withSnapshot(store, async (snapshot) => ({
    ...(await readTallies(snapshot, filter, period, bucketMs)),
    active: await countActiveRuns(snapshot, filter),
  }));

  const sortedBuckets = [...buckets]
    .filter(([, { sums }]) => sums.runs > 0)
    .sort(([a], [b]) => a - b)
    .map(([start, tally]) => [toIso(start), tally] as const);
  const total = emptyTally();
  for (const [, tally] of sortedBuckets) addPacked(total, packTally(tally));
  const timeSeries = TIME_SERIES.map((name) => [
    name,
    toSeries(sortedBuckets.map(([label, tally]) => [label, SERIES_VALUES[name](tally)])),
  ]);

  return {
    period: { from: toIso(from), to: toIso(to ?? now), bucketMs },
    kpis: {
      totalRuns: total.sums.runs,
      activeRuns: [...active.values()].reduce((sum, count) => sum + count),
      suspendedRuns: active.get('suspended') ?? 0,
      completedRuns: total.sums.completed,
      failedRuns: total.sums.failed,
      cancelledRuns: total.sums.cancelled,
      totalSignals: total.sums.signals,
      totalTokens: total.sums.tokens,
      totalCostUsd: roundUsd(total.sums.costUsd),
      unpricedCalls: total.sums.unpricedCalls,
      avgDurationMs: meanDuration(total) ?? null,
      p50DurationMs: percentile(total, 0.5) ?? null,
      p95DurationMs: percentile(total, 0.95) ?? null,
      p99DurationMs: percentile(total, 0.99) ?? null,
    },
    charts: {
      ...(Object.fromEntries(timeSeries) as Record<keyof typeof SERIES_VALUES, Series>),
      decisionsByAction: topTen(total.actions),
      errorClasses: topTen(total.errorCodes),
      perScenario: topTen(runsBySource),
    },
  };
}

function toSeries(points: [label: string, value: number | undefined][]): Series {
  const known = points.filter((point): point is [string, number] => point[1] !== undefined);
  return { labels: known.map(([label]) => label), data: known.map(([, value]) => value) };
}

function topTen(counts: Map<string, number>): Series {
  return toSeries([...counts].sort((a, b) => b[1] - a[1] || (a[0] < b[0] ? -1 : 1)).slice(0, 10));
}
