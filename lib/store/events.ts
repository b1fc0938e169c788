import type { RunEvent } from '../run/event';
import { emptyState, foldEvents } from '../run/fold';
import type { RunState } from '../run/state';
import type { Store } from './store';

const PAGE_SIZE = 500;

export interface EventRange {
  /** Exclusive. */
  afterSeq?: number;
  /** Inclusive. */
  toSeq?: number;
}

export async function readEvents(
  { db }: Store,
  runId: string,
  { afterSeq = 0, toSeq, limit = PAGE_SIZE }: EventRange & { limit?: number } = {},
): Promise<RunEvent[]> {
  const rows = await db
    .selectFrom('events')
    .select('body')
    .where('run_id', '=', runId)
    .where('seq', '>', afterSeq)
    .$if(toSeq !== undefined, (query) => query.where('seq', '<=', toSeq!))
    .orderBy('seq')
    .limit(limit)
    .execute();
  return rows.map(({ body }) => JSON.parse(body) as RunEvent);
}

/** All of a range, a page at a time, so that a long run is never in memory at once. */
export async function* eventPages(
  store: Store,
  runId: string,
  range: EventRange = {},
): AsyncGenerator<RunEvent[], void> {
  let { afterSeq } = range;
  for (;;) {
    const page = await readEvents(store, runId, { ...range, afterSeq });
    if (page.length > 0) yield page;
    if (page.length < PAGE_SIZE) return;
    afterSeq = page.at(-1)?.seq;
  }
}

/** The run's state after its event `toSeq`, or after the latest. */
export async function readState(store: Store, runId: string, toSeq?: number): Promise<RunState> {
  let state = emptyState(runId);
  for await (const page of eventPages(store, runId, { toSeq })) state = foldEvents(state, page);
  return state;
}
