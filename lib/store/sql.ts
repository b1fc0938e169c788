// Pieces of queries that read the same on both databases.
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

export function* inSlices<Row>(rows: Row[]): Generator<Row[]> {
  for (let from = 0; from < rows.length; from += ROWS_PER_STATEMENT) {
    yield rows.slice(from, from + ROWS_PER_STATEMENT);
  }
}

/** Unlike LIKE, this gives no character of the user's text a meaning. */
export function contains({ backend }: Store, column: string, part: string): Condition {
  const find = sql.raw(backend.name === 'sqlite' ? 'instr' : 'strpos');
  return sql`${find}(${sql.ref(column)}, ${part}) > 0`;
}

/** Unlike a plain IN, this takes an empty list on PostgreSQL too. */
export function isAmong(column: string, values: readonly unknown[]): Condition {
  return values.length > 0 ? sql`${sql.ref(column)} in (${sql.join(values)})` : sql`false`;
}

/** The same text, in a form that keeps a database from preferring the column's index. */
export function unindexed(column: string): RawBuilder<string> {
  return sql`(${sql.ref(column)} || '')`;
}

/** How many rows a query has that selects nothing yet. */
export async function countOf<Db, Table extends keyof Db>(
  query: SelectQueryBuilder<Db, Table, object>,
): Promise<number> {
  const counting = query.select(sql<number>`count(*)`.as('total'));
  return ((await counting.executeTakeFirstOrThrow()) as { total: number }).total;
}

/** A stored time as the API gives it. */
export function iso(time: number): string;
export function iso(time: number | null): string | null;
export function iso(time: number | null): string | null {
  return time === null ? null : new Date(time).toISOString();
}
