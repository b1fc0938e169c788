import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { toRunRecord, type RunRecord } from '../../lib/run/record';
import { appendEvents } from '../../lib/store/runs/append';
import type { RunFilter } from '../../lib/store/runs/filter';
import { archiveRun, deleteRuns } from '../../lib/store/runs/housekeeping';
import { listRunIds, pageOfRuns } from '../../lib/store/runs/list';
import { restoreRun } from '../../lib/store/runs/restore';
import { addToTotals, insertRuns } from '../../lib/store/runs/save';
import { countQueryRows, inChunks } from '../../lib/store/sql';
import type { Store } from '../../lib/store/store';
import { readAgentMetrics } from '../../lib/store/totals/agents';
import { withWriteLock } from '../../lib/store/transactions';
import { bucketEdge } from '../support/bucket-edges';
import {
  admitted,
  decidedRun,
  journalOf,
  sampleHeader,
  sampleMessages,
  sessionSeen,
} from '../support/sample-runs';
import { onBothDatabases } from '../support/stores';

const expired = { kind: 'ended', at: new Date().toISOString(), state: 'SESSION_STATE_EXPIRED' };
const OBSERVATIONS_BY_STATUS = {
  queued: () => [],
  running: () => [admitted(), sessionSeen()],
  failed: () => [admitted(), sessionSeen(), expired as any],
  completed: () => [admitted(), sessionSeen(), ...sampleMessages()],
};
const status = fc.constantFrom(
  ...(Object.keys(OBSERVATIONS_BY_STATUS) as (keyof typeof OBSERVATIONS_BY_STATUS)[]),
);
const maybe = <Value>(...values: Value[]) => fc.constantFrom(undefined, ...values);

const anyRun = fc.record({
  runId: fc.uuid({ version: 4 }),
  at: bucketEdge,
  status,
  tags: fc.subarray(['red', 'blue', 'face']),
  batchId: maybe('one', 'two'),
  metadata: fc.record({
    scenarioRef: fc.constantFrom('fraud/card@1', 'PRÊT/car@1'),
    environment: maybe('test', 'live'),
    runLabel: maybe('Red alert', 'Row 1'),
  }),
  fate: maybe(undefined, 'archived early', 'archived', 'deleted', 'restored'),
});

async function storeRun(
  store: Store,
  run: typeof anyRun extends fc.Arbitrary<infer Run> ? Run : never,
) {
  const { runId, fate } = run;
  const createdAt = new Date(run.at).toISOString();
  const header = sampleHeader(run, { runId, createdAt, origin: { batchId: run.batchId } });
  const { events, progress } = journalOf(OBSERVATIONS_BY_STATUS[run.status](), header);
  const writer = { id: 'first' };
  await appendEvents(store, { runId, header, events: events.slice(0, 1), writer });
  if (fate === 'archived early') await archiveRun(store, runId);
  await appendEvents(store, { runId, events, writer });
  if (fate === 'restored') await restoreRun(store, { header, events, executionId: writer.id });
  if (fate === 'deleted') await deleteRuns(store, [runId]);
  if (fate === 'deleted' && progress.endedAt) return [];
  return [
    toRunRecord(
      fate?.startsWith('archived') ? await archiveRun(store, runId) : { header, progress },
    ),
  ];
}

function matches({ id, status, tags, createdAt, archivedAt, metadata }: RunRecord, by: RunFilter) {
  const { scenarioRef, environment, runLabel, batchId } = metadata;
  const has = (texts: (string | undefined)[], part = '') =>
    texts.some((text) => text?.toLowerCase().includes(part.toLowerCase()));
  return (
    (!by.status?.length || by.status.includes(status)) &&
    (by.tags ?? []).every((tag) => tags.includes(tag)) &&
    !tags.includes(by.withoutTag!) &&
    Date.parse(createdAt) > (by.createdAfter ?? -Infinity) &&
    Date.parse(createdAt) < (by.createdBefore ?? Infinity) &&
    (by.environment ?? environment) === environment &&
    (by.batchId ?? batchId) === batchId &&
    has([scenarioRef], by.scenarioRef) &&
    has([id, scenarioRef, environment, runLabel, ...tags], by.search) &&
    (by.includeArchived || !archivedAt)
  );
}

onBothDatabases((stores) => {
  test('any page of any filter has its runs and their exact total', async () => {
    const { store } = stores;
    const stored: RunRecord[] = [];
    for (const run of fc.sample(anyRun, { seed: 1, numRuns: 60 })) {
      stored.push(...(await storeRun(store, run)));
    }
    const { id } = stored[0]!;
    const seldom = <Value>(value: fc.Arbitrary<Value>) =>
      fc.oneof({ arbitrary: fc.constant(undefined), weight: 3 }, value);
    const anyFilter = fc.record({
      status: seldom(fc.uniqueArray(status, { maxLength: 3 })),
      tags: seldom(fc.constantFrom(['red'], ['red', 'blue'], ['archived'])),
      withoutTag: seldom(fc.constant('blue')),
      createdAfter: seldom(bucketEdge),
      createdBefore: seldom(bucketEdge),
      environment: seldom(fc.constant('live')),
      scenarioRef: seldom(fc.constantFrom('FRAUD', 'prêt')),
      search: fc.oneof(maybe(), maybe('RED', 'row', 'fa', 'card', 'none', id, id.slice(10, 20))),
      batchId: seldom(fc.constant('one')),
      includeArchived: fc.boolean(),
    });
    const anyPage = fc.record({
      sortBy: fc.constantFrom('createdAt' as const, 'updatedAt' as const),
      sortOrder: fc.constantFrom('asc' as const, 'desc' as const),
      limit: fc.constantFrom(3, 100),
      offset: fc.constantFrom(0, 2),
    });

    const property = fc.asyncProperty(anyFilter, anyPage, async (filter, page) => {
      const keyOf = (run: RunRecord) => run[page.sortBy] + run.id;
      const all = stored.filter((run) => matches(run, filter));
      all.sort((a, b) => (keyOf(a) < keyOf(b) === (page.sortOrder === 'asc') ? -1 : 1));
      const { runs, total } = await pageOfRuns(store, filter, page);
      expect({ total, ids: runs.map(({ header }) => header.runId) }).toEqual({
        total: all.length,
        ids: all.slice(page.offset, page.offset + page.limit).map((run) => run.id),
      });
    });
    await fc.assert(property, { seed: 1, numRuns: 250 });
  });

  test('totals stay exact when every run has a tag and a label of its own', async () => {
    const { store } = stores;
    const { progress } = decidedRun();
    const runs = Array.from({ length: 1100 }, (_, n) => ({
      header: sampleHeader({ tags: ['all', `order-${n}`], metadata: { runLabel: `Row ${n}.` } }),
      progress,
    }));
    for (const some of inChunks(runs)) {
      await withWriteLock(store, (tx) => insertRuns(tx, some).then(() => addToTotals(tx, some, 1)));
    }
    const cases: [RunFilter, number][] = [
      [{}, 1100],
      [{ status: ['completed'] }, 1100],
      [{ tags: ['all'] }, 1100],
      [{ tags: ['order-7'] }, 1],
      [{ search: 'row' }, 1100],
      [{ search: 'row 10' }, 111],
    ];
    for (const [filter, expected] of cases) {
      const { runs, total } = await pageOfRuns(store, filter, { limit: 5 });
      expect([filter, total, runs.length]).toEqual([filter, expected, Math.min(expected, 5)]);
    }
  });

  test('a run that ends while a list is read counts once', async () => {
    const { store } = stores;
    const { header, events } = decidedRun();
    const write = { runId: header.runId, header, writer: { id: 'first' } };
    await appendEvents(store, { ...write, events: events.slice(0, 1) });
    const other = await stores.open();
    const endingAfterEachQuery = store.db.withPlugin({
      transformQuery: ({ node }) => node,
      transformResult: ({ result }) =>
        result.rows.length > 0
          ? appendEvents(other, { ...write, events }).then(() => result)
          : Promise.resolve(result),
    });
    const { total } = await pageOfRuns({ ...store, db: endingAfterEachQuery }, {}, { limit: 1 });
    expect(total).toBe(1);
    expect(await listRunIds(store, { status: ['completed'] }, { limit: 1 })).toHaveLength(1);
  });

  test('names too long for an index are stored, and deleting leaves nothing of them', async () => {
    const { store } = stores;
    const long = randomBytes(3000).toString('hex');
    const header = sampleHeader({ tags: [long], metadata: { runLabel: long, environment: long } });
    header.plan.scenario!.seats[0]!.agentRef = long;
    const { runId } = header;
    await appendEvents(store, { runId, header, events: decidedRun(header).events });
    expect(await listRunIds(store, { search: long.slice(-50) }, { limit: 1 })).toEqual([runId]);
    expect(await readAgentMetrics(store)).toHaveLength(3);

    await archiveRun(store, runId);
    await deleteRuns(store, [runId]);
    const tables = ['run_kinds', 'run_labels', 'run_counts', 'run_totals', 'agent_totals'] as const;
    for (const table of tables) {
      expect([table, await countQueryRows(store.db.selectFrom(table))]).toEqual([table, 0]);
    }
  });
});
