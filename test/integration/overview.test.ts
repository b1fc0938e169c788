import fc from 'fast-check';
import { callNote } from '../../lib/gateway/call-events';
import { appendEvents } from '../../lib/store/runs/append';
import { deleteRuns } from '../../lib/store/runs/housekeeping';
import type { Store } from '../../lib/store/store';
import { readDurations } from '../../lib/store/totals/durations';
import { readOverviewStats } from '../../lib/store/totals/overview';
import { bucketEdge, EPOCH } from '../support/bucket-edges';
import { sampleCall } from '../support/sample-calls';
import {
  admitted,
  journalOf,
  sampleHeader,
  sampleMessages,
  sessionSeen,
} from '../support/sample-runs';
import { onBothDatabases } from '../support/stores';

const DAY = 86_400_000;
const ALWAYS = { from: 0, now: EPOCH + 30 * DAY };

/** `ending` is an action to commit to, `expire` or `stay open`. */
async function storeRun(
  store: Store,
  { at = EPOCH, took = 200, ending = 'approve', environment = 'a' },
) {
  const header = sampleHeader(
    { metadata: { environment, sourceRef: `desk ${environment}`, scenarioRef: 'PRÊT/car@1' } },
    { createdAt: new Date(at).toISOString() },
  );
  const expired = { kind: 'ended', at: '', state: 'SESSION_STATE_EXPIRED' } as const;
  const rest =
    ending === 'stay open' ? [] : ending === 'expire' ? [expired] : sampleMessages(ending);
  const endedAt = new Date(at + took).toISOString();
  const seen = [admitted(), sessionSeen({ startedAtUnixMs: at }), ...rest].map((each) => ({
    ...each,
    at: endedAt,
  }));
  const journal = journalOf(seen, header);
  await appendEvents(store, { runId: header.runId, header, events: journal.events });
  return journal;
}

onBothDatabases((stores) => {
  test('the figures of any period are those of the runs created in it', async () => {
    const sample = fc.record({
      at: bucketEdge,
      took: fc.integer({ min: 1, max: 90_000 }),
      ending: fc.constantFrom('approve', 'decline', 'expire', 'stay open'),
      environment: fc.constantFrom('a', 'b'),
    });
    const runs = fc.sample(sample, { seed: 1, numRuns: 50 });
    for (const run of runs) await storeRun(stores.store, run);

    const filter = fc.constantFrom('a', undefined);
    const property = fc.asyncProperty(
      bucketEdge,
      bucketEdge,
      filter,
      async (one, other, environment) => {
        const [from, to] = [Math.min(one, other), Math.max(one, other)];
        const figures = await readOverviewStats(
          stores.store,
          { environment, scenarioRef: environment && 'prêt' },
          { from, to, now: ALWAYS.now },
        );
        const within = runs.filter(
          (run) =>
            run.at >= from && run.at < to && (environment ?? run.environment) === run.environment,
        );
        const decided = within.filter(({ ending }) => ['approve', 'decline'].includes(ending));
        const durations = decided.map(({ took }) => took).sort((a, b) => a - b);
        const median = durations[Math.ceil(durations.length / 2) - 1];
        expect(figures.kpis).toMatchObject({
          totalRuns: within.length,
          completedRuns: decided.length,
          failedRuns: within.filter(({ ending }) => ending === 'expire').length,
          totalTokens: 1100 * decided.length,
          totalCostUsd: 0,
          unpricedCalls: decided.length,
          p50DurationMs: median ? Number(median.toPrecision(2)) : null,
        });
        const { perScenario } = figures.charts;
        const ofDesk = (desk: string) => within.filter((run) => desk === `desk ${run.environment}`);
        expect(perScenario.labels.flatMap(ofDesk)).toHaveLength(within.length);
        expect(perScenario.data).toEqual(perScenario.labels.map((desk) => ofDesk(desk).length));
        const { labels, data } = figures.charts.runVolume;
        const createdIn = (start: number) =>
          within.filter(({ at }) => at >= start && at < start + figures.period.bucketMs).length;
        expect(data).toEqual(labels.map((label) => createdIn(Date.parse(label))));
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  test('a tiny cost is not rounded to zero, and the counters outlast the run', async () => {
    const { store } = stores;
    const header = sampleHeader({}, { createdAt: new Date(EPOCH).toISOString() });
    const calls = [2e-8, null].map((costUsd) => callNote(sampleCall({ costUsd })));
    const { events } = journalOf([sessionSeen(), ...calls, { kind: 'ended', at: '' }], header);
    await appendEvents(store, { runId: header.runId, header, events });
    expect(await readOverviewStats(store, {}, ALWAYS)).toMatchObject({
      kpis: { totalCostUsd: 2e-8, unpricedCalls: 1 },
      charts: { cost: { data: [2e-8] }, unpricedCalls: { data: [1] } },
    });
    await deleteRuns(store, [header.runId]);
    expect(await readDurations(store)).toMatchObject([
      { model_calls: 2, unpriced_calls: 1, total_tokens: 84, cost_usd: 2e-8 },
    ]);
  });

  test('a run that is deleted leaves no trace', async () => {
    const { store } = stores;
    await storeRun(store, {});
    const before = await readOverviewStats(store, {}, ALWAYS);
    const others = [
      await storeRun(store, { ending: 'decline', took: 900 }),
      await storeRun(store, { ending: 'expire', at: EPOCH + DAY }),
    ];
    expect((await readOverviewStats(store, {}, ALWAYS)).charts.errorClasses.data).toEqual([1]);
    await deleteRuns(
      store,
      others.map(({ header }) => header.runId),
    );
    expect(await readOverviewStats(store, {}, ALWAYS)).toEqual(before);
  });

  test.each(['__proto__', 'nul\0and \ud83d', '字'.repeat(700)])(
    'unusual label %# is counted correctly',
    async (label) => {
      await storeRun(stores.store, { ending: label, environment: label });
      await storeRun(stores.store, { ending: label, environment: label });
      const { charts } = await readOverviewStats(stores.store, { environment: label }, ALWAYS);
      expect(charts.decisionsByAction).toEqual({ labels: [label.slice(0, 100)], data: [2] });
    },
  );
});
