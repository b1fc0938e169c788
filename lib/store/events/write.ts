import { sql, type Kysely } from 'kysely';
import type { RunEvent } from '../../run/event';
import { inChunks, isIn } from '../sql';
import type { Tables } from '../tables';
import type { WriteTransaction } from '../transactions';

// Events are paged by position but filtered by time, and the two orders nearly agree. The table
// `event_blocks` stores the time range of each block of positions, so a period can be mapped to
// positions by reading one row per block.

const BLOCK_SIZE = 1000;

/** Exclusive bounds on event positions. No event outside them matches. */
export interface PositionRange {
  after: number;
  before: number;
}

/** Widens the blocks' time ranges to cover the runs' events from `fromSeq` on. Idempotent. */
export async function updateEventBlocks(
  tx: WriteTransaction,
  runIds: string[],
  fromSeq: number,
): Promise<void> {
  await sql`
    insert into event_blocks (block, first_ts, last_ts)
    select position / ${sql.lit(BLOCK_SIZE)}, min(ts), max(ts) from events
    where ${isIn('run_id', runIds)} and seq >= ${fromSeq} group by 1
    on conflict (block) do update set
      first_ts = case when excluded.first_ts < event_blocks.first_ts
        then excluded.first_ts else event_blocks.first_ts end,
      last_ts = case when excluded.last_ts > event_blocks.last_ts
        then excluded.last_ts else event_blocks.last_ts end`.execute(tx);
}

/**
 * The positions that contain all events with a time from `from` (inclusive) to `to` (exclusive).
 */
export async function positionsBetween(
  db: Kysely<Tables>,
  from: number,
  to: number,
): Promise<PositionRange> {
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

/** `events` must be in order and not stored yet. */
export async function insertEvents(
  tx: WriteTransaction,
  runId: string,
  events: RunEvent[],
): Promise<void> {
  for (const chunk of inChunks(events)) {
    const rows = chunk.map((event) => ({
      run_id: runId,
      seq: event.seq,
      ts: Date.parse(event.ts),
      type: event.type,
      body: JSON.stringify(event),
    }));
    await tx.insertInto('events').values(rows).execute();
  }
  if (events[0]) await updateEventBlocks(tx, [runId], events[0].seq);
}
