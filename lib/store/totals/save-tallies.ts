import { inChunks } from '../sql';
import type { RunsTable, Tables } from '../tables';
import type { WriteTransaction } from '../transactions';
import { floorTo, GRAIN_MS } from './buckets';
import { deleteEmptyRows, matchingKeys, toKeyText, type Sign } from './sums';
import { addPacked, addRun, emptyTally, packTally, type PackedTally } from './tally';

const KEY_COLUMNS = ['grain', 'bucket', 'scenario_ref', 'source_ref', 'environment'] as const;
type Key = Pick<Tables['run_totals'], (typeof KEY_COLUMNS)[number]>;
const serializeKey = (key: Key): string => JSON.stringify(KEY_COLUMNS.map((column) => key[column]));

/** The key of the tallies over all runs. No filter matches it, so no run is counted twice. */
export const ALL_RUNS_KEY = { scenario_ref: '', source_ref: '', environment: '' };

/** Adds runs to the stored tallies that the dashboard reads. */
export async function addToTallies(
  tx: WriteTransaction,
  endedRuns: RunsTable[],
  sign: Sign,
): Promise<void> {
  const groups = new Map<string, { key: Key; runs: Set<RunsTable> }>();
  for (const run of endedRuns) {
    for (const key of keysOf(run)) {
      const group = groups.get(serializeKey(key)) ?? { key, runs: new Set() };
      groups.set(serializeKey(key), group);
      group.runs.add(run);
    }
  }

  for (const chunk of inChunks([...groups.values()])) {
    const keys = chunk.map(({ key }) => key);
    const keyCondition = matchingKeys(KEY_COLUMNS, keys);
    const stored = await tx.selectFrom('run_totals').selectAll().where(keyCondition).execute();
    const storedTallies = new Map(stored.map((row) => [serializeKey(row), row.tally]));
    const rows = chunk.map(({ key, runs }) => {
      const tally = emptyTally();
      const packed = storedTallies.get(serializeKey(key));
      if (packed) addPacked(tally, JSON.parse(packed) as PackedTally);
      for (const run of runs) addRun(tally, run, sign);
      return { ...key, runs: tally.sums.runs, tally: JSON.stringify(packTally(tally)) };
    });
    await tx
      .insertInto('run_totals')
      .values(rows)
      .onConflict((conflict) =>
        conflict.columns(KEY_COLUMNS).doUpdateSet((eb) => ({
          runs: eb.ref('excluded.runs'),
          tally: eb.ref('excluded.tally'),
        })),
      )
      .execute();
    if (sign < 0) await deleteEmptyRows(tx, 'run_totals', keyCondition);
  }
}

function keysOf(run: RunsTable): Key[] {
  const runKey = {
    scenario_ref: toKeyText(run.scenario_ref),
    source_ref: toKeyText(run.source_ref),
    environment: toKeyText(run.environment),
  };
  return Object.values(GRAIN_MS).flatMap((grain) =>
    [runKey, ALL_RUNS_KEY].map((key) => ({
      grain,
      bucket: floorTo(grain, run.created_at),
      ...key,
    })),
  );
}
