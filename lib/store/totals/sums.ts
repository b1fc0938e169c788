// What the tables of totals share: some columns are the key, and `runs` is among the others.
import { sql } from 'kysely';
import { inSlices, isAmong, type Condition } from '../sql';
import type { Tables } from '../tables';
import type { Turn } from '../transactions';

/** 1 counts a run, and -1 takes it out again. */
export type Sign = 1 | -1;

type Row = Record<string, string | number>;

/** Within PostgreSQL's limit on a key's size, and as both databases will give it back. */
export const asKey = (text: string | null): string =>
  text?.slice(0, 200).replace(/[\0\p{Surrogate}]/gu, '\uFFFD') ?? '';

/** Holds for the stored rows with the keys of `rows`, and perhaps for a few more. */
export function nearKeys<Key extends string>(
  keys: readonly Key[],
  rows: Record<Key, unknown>[],
): Condition {
  const each = keys.map((key) => isAmong(key, [...new Set(rows.map((row) => row[key]))]));
  return sql`${sql.join(each, sql` and `)}`;
}

/** Adds each row's numbers to the stored row with its key. A row that is left without runs goes. */
export async function addUp<Table extends 'agent_totals' | 'run_counts' | 'run_durations'>(
  tx: Turn,
  table: Table,
  keys: (keyof Tables[Table] & string)[],
  additions: Tables[Table][],
): Promise<void> {
  const sums = Object.keys(additions[0] ?? {}).filter((name) => !keys.some((key) => key === name));
  // PostgreSQL lets one statement change a row only once.
  const merged = new Map<string, Row>();
  for (const addition of additions) {
    const row = { ...addition } as unknown as Row;
    const name = JSON.stringify(keys.map((key) => row[key]));
    for (const sum of sums) row[sum] = Number(row[sum]) + Number(merged.get(name)?.[sum] ?? 0);
    merged.set(name, row);
  }

  const columns = [...keys, ...sums];
  const growth = sums.map((sum) => `${sum} = ${table}.${sum} + excluded.${sum}`);
  for (const rows of inSlices([...merged.values()])) {
    const values = rows.map((row) => sql`(${sql.join(columns.map((column) => row[column]))})`);
    await sql`
      insert into ${sql.raw(`${table} (${columns.join()})`)} values ${sql.join(values)}
      on conflict ${sql.raw(`(${keys.join()}) do update set ${growth.join()}`)}`.execute(tx);
    if (rows.some(({ runs }) => Number(runs) < 0))
      await dropEmpty(tx, table, nearKeys<string>(keys, rows));
  }
}

export async function dropEmpty(tx: Turn, table: keyof Tables, among: Condition): Promise<void> {
  await sql`delete from ${sql.table(table)} where runs = 0 and ${among}`.execute(tx);
}
