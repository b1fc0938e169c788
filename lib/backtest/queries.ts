import type { BacktestListing, BacktestOutcome, BacktestRow, RowFilter } from '../records/backtest';
import type { JsonObject } from '../run/json';
import { countQueryRows, toIso, type Page } from '../store/sql';
import type { Store } from '../store/store';
import { ConveneError } from '../util/errors';
import type { BacktestDefinition } from './attempts';
import { fromJson } from './json-columns';
import { isBudgetSpent, type DecisionCount } from './summary';

/** Newest first. */
export async function listBacktests(
  store: Store,
  page: Page,
): Promise<{ data: BacktestListing[]; total: number }> {
  const total = await countQueryRows(store.db.selectFrom('batches'));
  return { data: await loadBacktests(store, page), total };
}

export async function getBacktest(store: Store, id: string): Promise<BacktestListing> {
  const [backtest] = await loadBacktests(store, { limit: 1, offset: 0 }, id);
  if (!backtest) throw new ConveneError('NOT_FOUND', `There is no batch ${id}.`);
  return backtest;
}

async function loadBacktests(
  { db }: Store,
  { limit, offset }: Page,
  onlyId?: string,
): Promise<BacktestListing[]> {
  const backtests = await db
    .selectFrom('batches')
    .select(['id', 'status', 'attempt', 'definition', 'created_at', 'ended_at'])
    .select(['spent_usd', 'unpriced_calls', 'saved_usd', 'budget_usd', 'attempt_spent_usd'])
    .where((eb) => eb.and({ id: onlyId }))
    .orderBy('created_at', 'desc')
    .orderBy('id')
    .limit(limit)
    .offset(offset)
    .execute();
  if (backtests.length === 0) return [];
  const counts = await db
    .selectFrom('batch_results')
    .select((eb) => ['batch_id', 'status', eb.fn.countAll<number>().as('count')])
    .where(
      'batch_id',
      'in',
      backtests.map(({ id }) => id),
    )
    .groupBy(['batch_id', 'status'])
    .execute();

  return backtests.map(({ id, status, attempt, definition, created_at, ended_at, ...totals }) => {
    const progress = { total: 0, pending: 0, completed: 0, failed: 0, cancelled: 0 };
    for (const record of counts.filter(({ batch_id }) => batch_id === id)) {
      progress[record.status] = record.count;
      progress.total += record.count;
    }
    return {
      id,
      status,
      ...(JSON.parse(definition) as BacktestDefinition),
      cost: {
        spentUsd: totals.spent_usd,
        unpricedCalls: totals.unpriced_calls,
        savedUsd: totals.saved_usd,
        budgetUsd: totals.budget_usd,
        isBudgetSpent: isBudgetSpent(totals),
      },
      attempt,
      progress,
      createdAt: toIso(created_at),
      endedAt: toIso(ended_at),
    };
  });
}

/**
 * The end times of the attempt's latest runs, newest first, followed by the attempt's start time.
 * Returns at most `limit` times.
 */
export async function recentEndTimes({ db }: Store, id: string, limit: number): Promise<number[]> {
  const { attempted_at: startedAt } = await db
    .selectFrom('batches')
    .select('attempted_at')
    .where('id', '=', id)
    .executeTakeFirstOrThrow();
  const ends = await db
    .selectFrom('batch_results')
    .select('ended_at')
    .where('batch_id', '=', id)
    .where('ended_at', '>', startedAt)
    .orderBy('ended_at', 'desc')
    .limit(limit)
    .execute();
  return [...ends.map(({ ended_at }) => ended_at!), startedAt].slice(0, limit);
}

export async function tallyDecisions({ db }: Store, id: string): Promise<DecisionCount[]> {
  const tallies = await db
    .selectFrom('batch_results')
    .select((eb) => ['template', 'expected', 'decision', eb.fn.countAll<number>().as('count')])
    .select((eb) => eb.fn.sum<number>('needs_review').as('needsReview'))
    .where((eb) => eb.and({ batch_id: id, status: 'completed' }))
    .groupBy(['template', 'expected', 'decision'])
    .execute();
  return tallies.map((record) => ({
    ...record,
    expected: fromJson(record.expected),
    decision: fromJson(record.decision)!,
  }));
}

/** The runs that have no decision because a person would have made it. */
export function countLeftToReview({ db }: Store, id: string): Promise<number> {
  return countQueryRows(
    db
      .selectFrom('batch_results')
      .where((eb) => eb.and({ batch_id: id, status: 'failed', needs_review: 1 })),
  );
}

function rowNumbers({ db }: Store, id: string, filter?: RowFilter | RowFilter[]) {
  const all = db
    .selectFrom('batch_results')
    .select('row_no')
    .where('batch_id', '=', id)
    .groupBy('row_no');
  const filters = [filter ?? []].flat();
  if (filters.length === 0) return all;
  return all.having((eb) => {
    const results = eb.fn.countAll();
    const conditions = {
      failures: eb(results.filterWhere('status', '=', 'failed'), '>', 0),
      reviews: eb(results.filterWhere('needs_review', '=', 1), '>', 0),
      disagreements: eb(results.filterWhereRef('decision', '!=', 'expected'), '>', 0),
      flips: eb(eb.fn.count('decision').distinct(), '>', 1),
    };
    return eb.or(filters.map((each) => conditions[each]));
  });
}

export function countRows(
  store: Store,
  id: string,
  filter?: RowFilter | RowFilter[],
): Promise<number> {
  return countQueryRows(store.db.selectFrom(rowNumbers(store, id, filter).as('matching')));
}

/** In the file's order. */
export async function listRows(
  store: Store,
  { id, templates }: BacktestListing,
  { filter, limit, offset }: Page & { filter?: RowFilter | RowFilter[] },
): Promise<BacktestRow[]> {
  const page = rowNumbers(store, id, filter).orderBy('row_no').limit(limit).offset(offset);
  const found = await store.db
    .selectFrom('batch_results as result')
    .innerJoin('batch_rows as own', (join) =>
      join.onRef('own.batch_id', '=', 'result.batch_id').onRef('own.row_no', '=', 'result.row_no'),
    )
    .select(['own.row_no', 'cells', 'template', 'status', 'expected', 'decision', 'details'])
    .select('expected_fields')
    .where('result.batch_id', '=', id)
    .where('result.row_no', 'in', page)
    .orderBy('own.row_no')
    .orderBy('template')
    .execute();

  return found.flatMap(({ template, row_no, cells, expected, expected_fields }, index) => {
    if (template > 0) return [];
    const results = found.slice(index, index + templates.length).map((record) => ({
      templateId: templates[record.template]!,
      status: record.status,
      decision: fromJson(record.decision),
      ...(JSON.parse(record.details ?? '{}') as Partial<BacktestOutcome>),
      disagrees: expected !== null && record.decision !== null && record.decision !== expected,
    }));
    const flips = new Set(results.flatMap(({ decision }) => decision ?? [])).size > 1;
    return {
      row: row_no,
      cells: JSON.parse(cells) as string[],
      expected: fromJson(expected),
      expectedFields: fromJson<JsonObject>(expected_fields),
      results,
      flips,
    };
  });
}
