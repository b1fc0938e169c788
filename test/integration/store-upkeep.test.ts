import { randomUUID } from 'node:crypto';
import { loadConfig } from '../../lib/config';
import { createLogger } from '../../lib/config/log';
import type { Journal } from '../../lib/run/journal';
import { listAudit, writeAuditEntry } from '../../lib/store/audit';
import { readAllEvents } from '../../lib/store/events/read';
import { searchEvents, type EventSearch } from '../../lib/store/events/search';
import { appendEvents } from '../../lib/store/runs/append';
import { listArtifacts, saveArtifacts } from '../../lib/store/runs/artifacts';
import { findRun, getRun } from '../../lib/store/runs/find';
import { archiveRun } from '../../lib/store/runs/housekeeping';
import { claimKey, runIdForKey } from '../../lib/store/runs/idempotency';
import { listRunIds } from '../../lib/store/runs/list';
import { restoreRun } from '../../lib/store/runs/restore';
import { readAgentMetrics } from '../../lib/store/totals/agents';
import { startRetention } from '../../workers/retention';
import { until } from '../support/processes';
import {
  admitted,
  decidedRun,
  journalOf,
  sampleHeader,
  sampleMessages,
  sessionSeen,
} from '../support/sample-runs';
import { onBothDatabases } from '../support/stores';

const DAY_MS = 24 * 60 * 60 * 1000;

/** A run that was decided at the time `ms`. */
function decidedAt(ms: number, metadata = {}) {
  const at = new Date(ms).toISOString();
  const observations = [admitted(), sessionSeen({ startedAtUnixMs: ms }), ...sampleMessages()];
  const header = sampleHeader({ metadata }, { createdAt: at });
  return journalOf(
    observations.map((seen) => ({ ...seen, at })),
    header,
  );
}

onBothDatabases((stores) => {
  async function storeRun({ header, events }: Pick<Journal, 'header' | 'events'>) {
    await appendEvents(stores.store, { runId: header.runId, header, events });
    return header.runId;
  }

  test('a search pages through exactly the matching events, also those stored late', async () => {
    const runs = [
      decidedAt(2000, { scenarioRef: 'fraud/card@1' }),
      decidedAt(3000, { scenarioRef: 'loans/car@1', sourceRef: 'desk-7' }),
      decidedAt(1000, { scenarioRef: 'fraud/wire@1' }),
    ] as const;
    for (const run of runs) await storeRun(run);
    await archiveRun(stores.store, runs[0].header.runId);
    const [card, car, wire] = [runs[0].events, runs[1].events, runs[2].events];
    const ends = ['run.created', 'run.completed'];

    const cases: [Partial<EventSearch>, typeof card][] = [
      [{}, [...card, ...car, ...wire]],
      [{ beforeTs: 3000 }, [...card, ...wire]],
      [{ afterTs: 3000 }, car],
      [{ afterTs: 3001 }, []],
      [{ scenarioRef: 'FRAUD/' }, [...card, ...wire]],
      [{ scenarioRef: 'desk-7' }, car],
      [{ scenarioRef: '%' }, []],
      [{ scenarioRef: 'fraud', afterTs: 1500, type: ends }, [card[0]!, card.at(-1)!]],
      [{ afterTs: 1500, type: ends }, [card[0]!, card.at(-1)!, car[0]!, car.at(-1)!]],
      [{ runId: runs[1].header.runId, type: ends }, [car[0]!, car.at(-1)!]],
    ];
    for (const [filter, expected] of cases) {
      const found = [];
      for (let afterSeq: number | undefined = 0; afterSeq !== undefined;) {
        const page = await searchEvents(stores.store, {
          ...filter,
          afterSeq,
          order: 'asc',
          limit: 25,
        });
        expect(page.total).toBe(expected.length);
        found.push(...page.events);
        afterSeq = page.cursor;
      }
      expect({ filter, found }).toEqual({ filter, found: expected });
    }
  });

  test('restoring changes no recorded event, and counts a run once', async () => {
    const { store } = stores;
    const { header, events } = decidedRun();
    const runId = await storeRun({ header, events: events.slice(0, 5) });
    const altered = events.map((e) => (e.seq === 2 ? { ...e, data: { other: true } } : e));
    const history = { header, events: altered, executionId: 'x' };

    expect(await restoreRun(store, history)).toBe(events.length - 5);
    expect(await restoreRun(store, history)).toBe(0);
    expect(await readAllEvents(store, runId)).toEqual(events);
    expect((await readAgentMetrics(store)).map(({ runs }) => runs)).toEqual([1, 1, 1]);

    await store.db.deleteFrom('events').where('seq', '=', 4).execute();
    await expect(restoreRun(store, { ...history, events: [] })).rejects.toThrow(/Event 4 of/);
    expect((await getRun(store, runId)).progress.status).toBe('completed');
  });

  test('a run that was retried links to its retry, and leaves the list of those to retry', async () => {
    const retryOf = await storeRun(journalOf([]));
    const retry = await storeRun(journalOf([], sampleHeader({}, { origin: { retryOf } })));
    expect((await getRun(stores.store, retryOf)).retriedBy).toBe(retry);
    expect(await listRunIds(stores.store, { notRetried: true }, { limit: 9 })).toEqual([retry]);
  });

  test('two workers purge the old runs with all they own, and nothing else', async () => {
    const { store } = stores;
    const longAgo = Date.now() - 31 * DAY_MS;
    const old = [];
    for (let count = 0; count < 30; count += 1) old.push(await storeRun(decidedAt(longAgo)));
    const runId = old[0]!;
    const createdAt = new Date(longAgo).toISOString();
    const waiting = await storeRun(journalOf([], sampleHeader({}, { createdAt })));
    const recent = await storeRun(decidedAt(longAgo + 2 * DAY_MS));

    const key = { key: 'k', fingerprint: 'f' };
    await claimKey(store, key, runId);
    const artifact = { id: randomUUID(), runId, label: 'x', uri: null, inline: null, createdAt };
    await saveArtifacts(store, [{ ...artifact, kind: 'log' }]);
    const auditedActions = { 'run.create': runId, 'run.archive': waiting, 'webhook.create': 'w' };
    for (const [action, resourceId] of Object.entries(auditedActions)) {
      await writeAuditEntry(store, { actor: 'a', actorType: 'user', action, resourceId });
    }
    await store.db.updateTable('audit').set({ created_at: longAgo }).execute();

    const config = loadConfig({ CONVENE_RETENTION_DAYS: '30' });
    const log = createLogger({ LOG_LEVEL: 'silent' });
    // Two SQLite connections in one thread would deadlock, so SQLite uses a single store.
    const other = store.backend.name === 'sqlite' ? store : await stores.open();
    const stops = [store, other].map((own) => startRetention({ config, log, store: own }));
    const audited = async () => (await listAudit(store, { limit: 9, offset: 0 })).data;
    await until(async () => (await audited()).length < 3);
    await Promise.all(stops.map((stop) => stop()));

    expect(await listRunIds(store, {}, { limit: 99 })).toEqual([recent, waiting]);
    expect((await audited()).map(({ resourceId }) => resourceId)).toEqual(['w', waiting]);
    expect((await readAgentMetrics(store)).map(({ runs }) => runs)).toEqual([1, 1, 1]);
    expect(await findRun(store, runId)).toBeUndefined();
    expect(await readAllEvents(store, runId)).toEqual([]);
    expect(await listArtifacts(store, runId)).toEqual([]);
    expect(await runIdForKey(store, key)).toBeUndefined();
  });
});
