import { z } from 'zod';
import { countActiveRuns } from '../runs/count';
import { iso } from '../sql';
import type { Store } from '../store';
import { inSnapshot } from '../transactions';
import { floorTo, GRAIN_MS } from './buckets';
import { readTallies, type TallyFilter } from './read-tallies';
import { addPacked, emptyTally, pack, percentile, type Tally } from './tally';

const seriesSchema = z.object({ labels: z.array(z.string()), data: z.array(z.number()) });
type Series = z.infer<typeof seriesSchema>;

const usd = (amount: number): number => Number(amount.toFixed(6));

function meanDuration({ sums }: Tally): number | undefined {
  return sums.completed > 0 ? Math.round(sums.completedMs / sums.completed) : undefined;
}

/** Each gives a bucket's value, or nothing where it has none. */
const OVER_TIME = {
  runVolume: ({ sums }) => sums.runs,
  throughput: ({ sums }) => sums.completed,
  queueDepth: ({ sums }) => sums.queued + sums.starting + sums.binding_session,
  latency: meanDuration,
  latencyP50: (tally) => percentile(tally, 0.5),
  latencyP95: (tally) => percentile(tally, 0.95),
  latencyP99: (tally) => percentile(tally, 0.99),
  signalVolume: ({ sums }) => sums.signals,
  tokens: ({ sums }) => sums.tokens,
  cost: ({ sums }) => usd(sums.costUsd),
  decisionOutcome: ({ sums }) => sums.outcome,
  successRate({ sums: { completed, failed, cancelled } }) {
    const ended = completed + failed + cancelled;
    return ended > 0 ? Math.round((1000 * completed) / ended) / 10 : undefined;
  },
} satisfies Record<string, (bucket: Tally) => number | undefined>;
const TIME_SERIES = Object.keys(OVER_TIME) as (keyof typeof OVER_TIME)[];

const runs = z.number().int();
const duration = z.number().nullable();

export const figuresSchema = z.object({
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
type Figures = z.infer<typeof figuresSchema>;

/** The dashboard's figures for the runs created from `from` until just before `to`, or until now. */
export async function readFigures(
  store: Store,
  filter: TallyFilter,
  { from, to, now }: { from: number; to?: number; now: number },
): Promise<Figures> {
  const hours = ((to ?? now) - from) / GRAIN_MS.hour;
  const bucketMs = hours <= 6 ? GRAIN_MS.minute : hours <= 48 ? GRAIN_MS.hour : GRAIN_MS.day;
  // To the end of the current bucket, which is then read whole instead of run by run.
  const period = { from, to: to ?? floorTo(bucketMs, now) + bucketMs };
  const { buckets, runsBySource, active } = await inSnapshot(store, async (snapshot) => ({
    ...(await readTallies(snapshot, filter, period, bucketMs)),
    active: await countActiveRuns(snapshot, filter),
  }));

  const inOrder = [...buckets]
    .filter(([, { sums }]) => sums.runs > 0)
    .sort(([a], [b]) => a - b)
    .map(([start, tally]) => [iso(start), tally] as const);
  const all = emptyTally();
  for (const [, tally] of inOrder) addPacked(all, pack(tally));
  const overTime = TIME_SERIES.map((name) => [
    name,
    toSeries(inOrder.map(([label, tally]) => [label, OVER_TIME[name](tally)])),
  ]);

  return {
    period: { from: iso(from), to: iso(to ?? now), bucketMs },
    kpis: {
      totalRuns: all.sums.runs,
      activeRuns: [...active.values()].reduce((sum, each) => sum + each),
      suspendedRuns: active.get('suspended') ?? 0,
      completedRuns: all.sums.completed,
      failedRuns: all.sums.failed,
      cancelledRuns: all.sums.cancelled,
      totalSignals: all.sums.signals,
      totalTokens: all.sums.tokens,
      totalCostUsd: usd(all.sums.costUsd),
      avgDurationMs: meanDuration(all) ?? null,
      p50DurationMs: percentile(all, 0.5) ?? null,
      p95DurationMs: percentile(all, 0.95) ?? null,
      p99DurationMs: percentile(all, 0.99) ?? null,
    },
    charts: {
      ...(Object.fromEntries(overTime) as Record<keyof typeof OVER_TIME, Series>),
      decisionsByAction: topTen(all.actions),
      errorClasses: topTen(all.errorCodes),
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
