import { sql } from 'kysely';
import type { Journal } from '../../lib/run/journal';
import { readEvents } from '../../lib/store/events/read';
import { appendEvents } from '../../lib/store/runs/append';
import type { RunFilter } from '../../lib/store/runs/filter';
import { getRun, waitForRun } from '../../lib/store/runs/find';
import { claimKey } from '../../lib/store/runs/idempotency';
import { listRunIds } from '../../lib/store/runs/list';
import type { Store } from '../../lib/store/store';
import { readAgentMetrics } from '../../lib/store/totals/agents';
import { decidedRun, sampleHeader } from '../support/sample-runs';
import { onBothDatabases } from '../support/stores';

function append(
  store: Store,
  { header, events }: Journal,
  from = 0,
  to?: number,
  writer = { id: 'first' },
) {
  return appendEvents(store, {
    runId: header.runId,
    header,
    events: events.slice(from, to),
    writer,
  });
}

onBothDatabases((stores) => {
  test('overlapping writes from two processes store each event once', async () => {
    const [one, other] = [stores.store, await stores.open()];
    const run = decidedRun();
    await append(one, run, 0, 10);
    await append(other, run, 5);
    await append(one, run, 8);

    expect(await readEvents(one, run.header.runId)).toEqual(run.events);
    expect((await getRun(one, run.header.runId)).progress).toEqual(run.progress);
    expect(await readAgentMetrics(one)).toContainEqual(
      expect.objectContaining({
        agent: 'ada-agent',
        runs: 1,
        messages: 2,
        signals: 1,
        averageConfidence: 0.9,
      }),
    );
  });

  test('events after a gap are not stored', async () => {
    const run = decidedRun();
    await append(stores.store, run, 0, 3);
    expect(await append(stores.store, run, 4)).toMatchObject({ lastSeq: 3 });
  });

  test("only a run's own execution, or the one that continues it, may write", async () => {
    const run = decidedRun();
    await append(stores.store, run, 0, 3);
    expect(await append(stores.store, run, 3, 6, { id: 'reset' })).toEqual({
      lastSeq: 3,
      refused: true,
    });
    const continuation = { id: 'second', continues: 'first' };
    expect(await append(stores.store, run, 3, 6, continuation)).toMatchObject({ lastSeq: 6 });
    expect(await append(stores.store, run, 6)).toMatchObject({ refused: true });
  });

  test('a waiter is woken by a write from another process', async () => {
    const run = decidedRun();
    await append(stores.store, run, 0, 1);
    const never = new AbortController().signal;
    const waiting = waitForRun(
      stores.store,
      run.header.runId,
      ({ progress }) => !!progress.decision,
      never,
    );
    await append(await stores.open(), run, 1);
    expect((await waiting).progress.status).toBe('completed');
  });

  test("users' text stays text in filters, and is stored unchanged", async () => {
    const odd = ['50%', 'a_b', `x"\n'; --`, 'nul\0', 'Ünï'];
    const runs = odd.map((tag) => decidedRun(sampleHeader({ tags: [tag, 'all'] }), tag));
    for (const run of runs) await append(stores.store, run);
    const found = (filter: RunFilter) => listRunIds(stores.store, filter, { limit: 10 });

    for (const [index, { header }] of runs.entries()) {
      expect(await found({ tags: [odd[index]!, 'all'] })).toEqual([header.runId]);
      expect(await found({ search: odd[index]!.toUpperCase() })).toEqual([header.runId]);
      expect((await getRun(stores.store, header.runId)).progress.decision!.action).toBe(odd[index]);
    }
    expect(await found({ tags: ['ALL'] })).toEqual([]);
  });

  test('an idempotency key goes to its first claim', async () => {
    const request = { key: 'k', fingerprint: 'f' };
    const winners = await Promise.all(
      ['a', 'b', 'c'].map((id) => claimKey(stores.store, request, id)),
    );
    expect(new Set(winners).size).toBe(1);
    await expect(claimKey(stores.store, { ...request, fingerprint: 'g' }, 'd')).rejects.toThrow(
      /another body/,
    );
  });

  test('a store from a newer release is refused', async () => {
    await sql`insert into migrations (version) select max(version) + 1 from migrations`.execute(
      stores.store.db,
    );
    await expect(stores.open()).rejects.toMatchObject({
      code: 'INVALID_CONFIG',
      message: expect.stringMatching(/has format \d+.*Upgrade Convene/),
    });
  });
});
