import { sql, type Expression, type ExpressionBuilder, type SqlBool } from 'kysely';
import type { StoredRun } from '../../run/record';
import { RUN_STATUSES, type RunStatus } from '../../run/status';
import { tagNeedle } from './row';
import { loadRuns } from './find';
import type { Store } from '../store';
import type { Tables } from '../tables';

export interface RunFilter {
  ids?: string[];
  /** Any of them. */
  status?: readonly RunStatus[];
  /** All of them. */
  tags?: string[];
  withoutTag?: string;
  /** Exclusive, in milliseconds since 1970. */
  createdAfter?: number;
  createdBefore?: number;
  environment?: string;
  /** A part of the scenario ref, in any case. */
  scenarioRef?: string;
  /** A part of the id, a tag, the scenario ref, environment, label or policy id, in any case. */
  search?: string;
  scheduleId?: string;
  batchId?: string;
  includeArchived?: boolean;
  notRetried?: boolean;
}

export interface RunPage {
  /** Default: newest first. */
  sortBy?: 'createdAt' | 'updatedAt';
  sortOrder?: 'asc' | 'desc';
  limit: number;
  offset?: number;
}

type Condition = Expression<SqlBool>;

/** Unlike LIKE, this gives no character of the user's text a meaning. */
export function contains({ backend }: Store, text: Expression<unknown>, part: string): Condition {
  return sql`${sql.raw(backend.name === 'sqlite' ? 'instr' : 'strpos')}(${text}, ${part}) > 0`;
}

export function containsAnyCase(store: Store, column: 'scenario_ref', part: string): Condition {
  return contains(store, sql`lower(${sql.ref(column)})`, part.toLowerCase());
}

/** A `where` argument for any query on `runs`. */
export function matchingRuns(
  store: Store,
  filter: RunFilter,
): (eb: ExpressionBuilder<Tables, 'runs'>) => Condition {
  const { status, tags = [], createdAfter, createdBefore, scenarioRef, search } = filter;

  return (eb) => {
    const hasTag = (tag: string): Condition => contains(store, eb.ref('tags'), tagNeedle(tag));
    const conditions = [
      filter.ids && eb('id', 'in', filter.ids),
      status && hasStatus(eb, status),
      ...tags.map(hasTag),
      filter.withoutTag && eb.not(hasTag(filter.withoutTag)),
      createdAfter !== undefined && eb('created_at', '>', createdAfter),
      createdBefore !== undefined && eb('created_at', '<', createdBefore),
      filter.environment && eb('environment', '=', filter.environment),
      scenarioRef && containsAnyCase(store, 'scenario_ref', scenarioRef),
      search && contains(store, eb.ref('search_text'), search.toLowerCase()),
      filter.scheduleId && eb('schedule_id', '=', filter.scheduleId),
      filter.batchId && eb('batch_id', '=', filter.batchId),
      !filter.includeArchived && eb('archived_at', 'is', null),
      filter.notRetried &&
        eb.exists(
          eb
            .selectFrom('run_details')
            .select('run_id')
            .whereRef('run_id', '=', 'runs.id')
            .where('retried_by', 'is', null),
        ),
    ];
    return eb.and(conditions.flatMap((condition) => condition || []));
  };
}

/** Most runs are completed, so the index of statuses is the long way to a list that has those. */
function hasStatus(eb: ExpressionBuilder<Tables, 'runs'>, wanted: readonly RunStatus[]): Condition {
  if (!wanted.includes('completed')) return eb('status', 'in', wanted);
  const unwanted = RUN_STATUSES.filter((status) => !wanted.includes(status));
  return eb.and(unwanted.map((status) => eb('status', '!=', status)));
}

export async function listRunIds(
  store: Store,
  filter: RunFilter,
  page: RunPage,
): Promise<string[]> {
  const { sortBy, sortOrder = 'desc', limit, offset = 0 } = page;
  const rows = await store.db
    .selectFrom('runs')
    .select('id')
    .where(matchingRuns(store, filter))
    .orderBy(sortBy === 'updatedAt' ? 'updated_at' : 'created_at', sortOrder)
    .orderBy('id', sortOrder)
    .limit(limit)
    .offset(offset)
    .execute();
  return rows.map(({ id }) => id);
}

export async function listRuns(
  store: Store,
  filter: RunFilter,
  page: RunPage,
): Promise<StoredRun[]> {
  return loadRuns(store.db, await listRunIds(store, filter, page));
}

export async function countRuns(store: Store, filter: RunFilter): Promise<number> {
  const { total } = await store.db
    .selectFrom('runs')
    .select((eb) => eb.fn.countAll<number>().as('total'))
    .where(matchingRuns(store, filter))
    .executeTakeFirstOrThrow();
  return total;
}

const FEW_MATCHES = 500;

/** One page of runs, and how many there are on all pages. */
export async function pageOfRuns(
  store: Store,
  filter: RunFilter,
  page: RunPage,
): Promise<{ runs: StoredRun[]; total: number }> {
  // Text has no index. When it is rare, one pass finds all of it, where counting and paging take two.
  if (filter.search || filter.scenarioRef || filter.tags) {
    const matching = store.db.selectFrom('runs').select('id').where(matchingRuns(store, filter));
    const ids = (await matching.limit(FEW_MATCHES).execute()).map(({ id }) => id);
    if (ids.length === 0) return { runs: [], total: 0 };
    if (ids.length < FEW_MATCHES) {
      return {
        runs: await listRuns(store, { ids, includeArchived: true }, page),
        total: ids.length,
      };
    }
  }
  const [runs, total] = await Promise.all([
    listRuns(store, filter, page),
    countRuns(store, filter),
  ]);
  return { runs, total };
}
