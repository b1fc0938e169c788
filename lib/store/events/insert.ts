import type { RunEvent } from '../../run/event';
import { inSlices } from '../sql';
import type { Turn } from '../transactions';
import { addToBlocks } from './blocks';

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
