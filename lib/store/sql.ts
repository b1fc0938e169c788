// Query helpers that work on both SQLite and PostgreSQL.
import {
  sql,
  type Expression,
  type RawBuilder,
  type SelectQueryBuilder,
  type SqlBool,
} from 'kysely';
import type { Store } from './store';

export type Condition = Expression<SqlBool>;

export interface Page {
  limit: number;
  offset: number;
}

/** Both databases limit how many parameters one statement may have. */
const ROWS_PER_STATEMENT = 500;

export function* inChunks<Row>(rows: Row[]): Generator<Row[]> {
  for (let from = 0; from < rows.length; from += ROWS_PER_STATEMENT) {
    yield rows.slice(from, from + ROWS_PER_STATEMENT);
  }
}

/** A substring test. Unlike LIKE, it treats no character as a wildcard. */
export function contains({ backend }: Store, column: string, substring: string): Condition {
  const find = sql.raw(backend.name === 'sqlite' ? 'instr' : 'strpos');
  return sql`${find}(${sql.ref(column)}, ${substring}) > 0`;
}

/** `column IN (values)`, except that an empty list is valid on PostgreSQL too. */
export function isIn(column: string, values: readonly unknown[]): Condition {
  return values.length > 0 ? sql`${sql.ref(column)} in (${sql.join(values)})` : sql`false`;
}

/** A text column wrapped in an expression, so that the query planner does not use its index. */
export function unindexed(column: string): RawBuilder<string> {
  return sql`(${sql.ref(column)} || '')`;
}

/** Counts the rows of a query. The query must not have a select list yet. */
export async function countQueryRows<Db, Table extends keyof Db>(
  query: SelectQueryBuilder<Db, Table, object>,
): Promise<number> {
  const countQuery = query.select(sql<number>`count(*)`.as('total'));
  return ((await countQuery.executeTakeFirstOrThrow()) as { total: number }).total;
}

/** Formats milliseconds since 1970 as ISO 8601. */
export function toIso(time: number): string;
export function toIso(time: number | null): string | null;
export function toIso(time: number | null): string | null {
  return time === null ? null : new Date(time).toISOString();
}
