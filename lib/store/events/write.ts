import { sql, type Kysely } from 'kysely';
import type { RunEvent } from '../../run/event';
import { inSlices, isAmong } from '../sql';
import type { Tables } from '../tables';
import type { Turn } from '../transactions';

// Events are paged by position but filtered by time. The two nearly agree, so the times within
// each block of positions say where a period lies, from a thousandth of the rows.

const BLOCK_SIZE = 1000;

/** Exclusive bounds, outside of which nothing matches. */
export interface Window {
  after: number;
  before: number;
}

/** Takes in the runs' events from `fromSeq` on. Doing so again changes nothing. */
export async function addToBlocks(tx: Turn, runIds: string[], fromSeq: number): Promise<void> {
  await sql`
    insert into event_blocks (block, first_ts, last_ts)
    select position / ${sql.lit(BLOCK_SIZE)}, min(ts), max(ts) from events
    where ${isAmong('run_id', runIds)} and seq >= ${fromSeq} group by 1
    on conflict (block) do update set
      first_ts = case when excluded.first_ts < event_blocks.first_ts
        then excluded.first_ts else event_blocks.first_ts end,
      last_ts = case when excluded.last_ts > event_blocks.last_ts
        then excluded.last_ts else event_blocks.last_ts end`.execute(tx);
}

/** Where the events from the time `from` up to, but without, `to` are. */
export async function positionsBetween(
  db: Kysely<Tables>,
  from: number,
  to: number,
): Promise<Window> {
  const { first, last } = await db
    .selectFrom('event_blocks')
    .select(({ fn }) => [
      fn.min<number | null>('block').as('first'),
      fn.max<number | null>('block').as('last'),
    ])
    .where('last_ts', '>=', from)
    .where('first_ts', '<', to)
    .executeTakeFirstOrThrow();
  if (first === null || last === null) return { after: 0, before: 0 };
  return { after: first * BLOCK_SIZE - 1, before: (last + 1) * BLOCK_SIZE };
}

/** `events` are in order, and new to the store. */
export async function insertEvents(tx: Turn, runId: string, events: RunEvent[]): Promise<void> {
  for (const slice of inSlices(events)) {
    const rows = slice.map((event) => ({
      run_id: runId,
      seq: event.seq,
      ts: Date.parse(event.ts),
      type: event.type,
      body: JSON.stringify(event),
    }));
    await tx.insertInto('events').values(rows).execute();
  }
  if (events[0]) await addToBlocks(tx, [runId], events[0].seq);
}
