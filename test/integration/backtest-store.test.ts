import { randomUUID } from 'node:crypto';
import {
  beginNextAttempt,
  claimSlot,
  endAttempt,
  insertBacktest,
  pendingSlots,
  saveOutcome,
} from '../../lib/backtest/attempts';
import { deleteBacktest } from '../../lib/backtest/delete';
import type { PinnedVariant } from '../../lib/backtest/pin';
import {
  countRows,
  getBacktest,
  listBacktests,
  listRows,
  recentEndTimes,
  tallyDecisions,
} from '../../lib/backtest/queries';
import { loadRowRecords } from '../../lib/backtest/row-records';
import { summarise } from '../../lib/backtest/summary';
import type { BacktestOutcome, RowFilter } from '../../lib/records/backtest';
import { onBothDatabases } from '../support/stores';

const templates = ['lax', 'strict'];
const decided = (decision: string): BacktestOutcome => ({ status: 'completed', decision });
const FAILED: BacktestOutcome = { status: 'failed', error: 'broken\0' };

onBothDatabases((stores) => {
  /** Rows 2 to 5, of which the last has yet to run. */
  async function partlyRun(budgetUsd?: number) {
    const batchId = randomUUID();
    const rows = ['yes', 'no\0', undefined, 'yes'].map((expected, i) => ({
      row: i + 2,
      cells: ['\0'],
      inputs: {},
      expected,
    }));
    const definition = {
      scenarioRef: 'a/b@1',
      templates,
      fileName: 'f',
      concurrency: 1,
      rowCount: 4,
      columns: [],
      notes: [],
    };
    await insertBacktest(stores.store, batchId, {
      definition,
      variants: [{}, {}] as PinnedVariant[],
      rows,
      budgetUsd,
    });
    const attempt = { batchId, attempt: 1 };
    const outcomes = [...['yes', 'yes', 'yes', 'no\0', 'yes'].map(decided), FAILED];
    for (const [i, slot] of (await pendingSlots(stores.store, attempt, 6)).entries()) {
      await saveOutcome(stores.store, { ...attempt, ...slot }, outcomes[i]!);
    }
    return attempt;
  }

  test('the summary and the filters tell disagreements, flips and failures apart', async () => {
    const { store } = stores;
    const { batchId } = await partlyRun();
    const backtest = await getBacktest(store, batchId);
    const rows = (filter?: RowFilter, offset = 0) =>
      listRows(store, backtest, { filter, limit: 2, offset });

    expect(await listBacktests(store, { limit: 5, offset: 0 })).toEqual({
      data: [backtest],
      total: 1,
    });
    expect(backtest.progress).toEqual({
      total: 8,
      pending: 2,
      completed: 5,
      failed: 1,
      cancelled: 0,
    });
    expect(await rows(undefined, 2)).toMatchObject([{ row: 4, cells: ['\0'] }, { row: 5 }]);
    expect(await rows('flips')).toMatchObject([{ row: 3, flips: true }]);
    expect(await rows('disagreements')).toMatchObject([
      { row: 3, results: [{ disagrees: true }, { disagrees: false }] },
    ]);
    expect(await rows('failures')).toMatchObject([{ row: 4, flips: false, results: [{}, FAILED] }]);
    expect(await countRows(store, batchId, ['flips', 'failures', 'disagreements'])).toBe(2);
    expect([await countRows(store, batchId), await countRows(store, batchId, 'flips')]).toEqual([
      4, 1,
    ]);
    expect((await recentEndTimes(store, batchId, 10)).at(-1)).toBe(Date.parse(backtest.createdAt));
    expect(summarise(templates, await tallyDecisions(store, batchId))[0]).toEqual({
      templateId: 'lax',
      outcomes: [{ decision: 'yes', count: 3 }],
      needsReview: 0,
      agreement: {
        compared: 2,
        agreed: 1,
        rate: 0.5,
        confusion: ['no\0', 'yes'].map((expected) => ({ expected, decision: 'yes', count: 1 })),
      },
    });
  });

  test('a retry takes only the runs without a decision, and writes from the previous attempt are ignored', async () => {
    const { store } = stores;
    const first = await partlyRun();
    expect(await beginNextAttempt(store, first)).toBe(false);
    await endAttempt(store, first, 'cancelled');
    const results = await Promise.all([
      beginNextAttempt(store, first),
      beginNextAttempt(store, first),
    ]);
    expect(results.sort()).toEqual([false, true]);

    await saveOutcome(store, { ...first, row: 5, template: 0 }, decided('late'));
    await endAttempt(store, first, 'completed');
    expect(await pendingSlots(store, first, 10)).toEqual([]);
    const pending = await pendingSlots(store, { ...first, attempt: 2 }, 10);
    expect(pending.map(({ row, template }) => `${row}/${template}`)).toEqual(['4/1', '5/0', '5/1']);
  });

  test('lanes claim different runs until the budget is spent, and a cost counts once', async () => {
    const { store } = stores;
    const attempt = await partlyRun(0.5);
    const slots = await Promise.all([1, 2, 3].map((lane) => claimSlot(store, attempt, lane)));
    expect(slots.map((slot) => slot?.template).sort()).toEqual([0, 1, undefined]);
    const lane = slots.findIndex((slot) => slot?.template === 1) + 1;
    expect(await claimSlot(store, attempt, lane)).toEqual(slots[lane - 1]);

    const measures = { costUsd: 0.75, durationMs: 9, seats: [] };
    const run = { measures, spentUsd: 0.5, savedUsd: 0.25, unpricedCalls: 1 };
    const save = () => saveOutcome(store, { ...attempt, row: 5, template: 0 }, decided('no'), run);
    await Promise.all([save(), save()]);
    expect(await claimSlot(store, attempt, lane)).toBeUndefined();
    await endAttempt(store, attempt, 'completed');
    expect(await getBacktest(store, attempt.batchId)).toMatchObject({
      status: 'cancelled',
      cost: { spentUsd: 0.5, savedUsd: 0.25, unpricedCalls: 1, isBudgetSpent: true },
    });
    // The earlier rows have no measures, like those of 0.1.0.
    expect((await loadRowRecords(store, attempt.batchId, 0)).slice(2)).toMatchObject([
      { row: 4, outcome: 'yes', costUsd: null, seats: [] },
      { row: 5, outcome: 'no', ...measures },
    ]);
  });

  test('a backtest is deleted with its rows, but not while it runs', async () => {
    const { store } = stores;
    const attempt = await partlyRun();
    await expect(deleteBacktest(store, attempt.batchId)).rejects.toThrow('it is running');
    await endAttempt(store, attempt, 'cancelled');
    await deleteBacktest(store, attempt.batchId);
    await expect(getBacktest(store, attempt.batchId)).rejects.toThrow('There is no');
    expect(await countRows(store, attempt.batchId)).toBe(0);
  });
});
