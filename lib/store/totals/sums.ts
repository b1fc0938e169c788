// Helpers for the totals tables. Each table has key columns, a `runs` count and other sums.
import { sql } from 'kysely';
import { inChunks, isIn, type Condition } from '../sql';
import type { Tables } from '../tables';
import type { WriteTransaction } from '../transactions';

/** 1 adds a run to the totals, and -1 removes it. */
export type Sign = 1 | -1;

type Row = Record<string, string | number>;

/**
 * Truncates text to fit PostgreSQL's key size limit, and replaces the characters that the databases
 * would not return unchanged.
 */
export const toKeyText = (text: string | null): string =>
  text?.slice(0, 200).replace(/[\0\p{Surrogate}]/gu, '\uFFFD') ?? '';

/** Matches the stored rows that have the keys of `rows`, and possibly a few others. */
export function matchingKeys<Key extends string>(
  keys: readonly Key[],
  rows: Record<Key, unknown>[],
): Condition {
  const conditions = keys.map((key) => isIn(key, [...new Set(rows.map((row) => row[key]))]));
  return sql`${sql.join(conditions, sql` and `)}`;
}

/** Adds each row's numbers to the stored row with the same key. Deletes rows left with 0 runs. */
export async function incrementRows<Table extends 'agent_totals' | 'run_counts' | 'run_durations'>(
  tx: WriteTransaction,
  table: Table,
  keys: (keyof Tables[Table] & string)[],
  additions: Tables[Table][],
): Promise<void> {
  const sumColumns = Object.keys(additions[0] ?? {}).filter(
    (name) => !keys.some((key) => key === name),
  );
  // PostgreSQL lets one statement change a row only once.
  const merged = new Map<string, Row>();
  for (const addition of additions) {
    const row = { ...addition } as unknown as Row;
    const name = JSON.stringify(keys.map((key) => row[key]));
    for (const column of sumColumns)
      row[column] = Number(row[column]) + Number(merged.get(name)?.[column] ?? 0);
    merged.set(name, row);
  }

  const columns = [...keys, ...sumColumns];
  const increments = sumColumns.map(
    (column) => `${column} = ${table}.${column} + excluded.${column}`,
  );
  for (const rows of inChunks([...merged.values()])) {
    const values = rows.map((row) => sql`(${sql.join(columns.map((column) => row[column]))})`);
    await sql`
      insert into ${sql.raw(`${table} (${columns.join()})`)} values ${sql.join(values)}
      on conflict ${sql.raw(`(${keys.join()}) do update set ${increments.join()}`)}`.execute(tx);
    if (rows.some(({ runs }) => Number(runs) < 0))
      await deleteEmptyRows(tx, table, matchingKeys<string>(keys, rows));
  }
}

export async function deleteEmptyRows(
  tx: WriteTransaction,
  table: keyof Tables,
  condition: Condition,
): Promise<void> {
  await sql`delete from ${sql.table(table)} where runs = 0 and ${condition}`.execute(tx);
}
