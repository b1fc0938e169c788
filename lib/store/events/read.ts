import type { RunEvent } from '../../run/event';
import { emptyState, foldEvents } from '../../run/fold';
import type { RunState } from '../../run/state';
import type { Store } from '../store';

const PAGE_SIZE = 500;

interface EventRange {
  /** Exclusive. */
  afterSeq?: number;
  /** Inclusive. */
  toSeq?: number;
}

export async function readEvents(
  { db }: Pick<Store, 'db'>,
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

/** Yields the range page by page, so that a long run is never all in memory. */
export async function* eventPages(
  store: Pick<Store, 'db'>,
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

export async function readAllEvents(
  store: Pick<Store, 'db'>,
  runId: string,
  toSeq?: number,
): Promise<RunEvent[]> {
  const events: RunEvent[] = [];
  for await (const page of eventPages(store, runId, { toSeq })) events.push(...page);
  return events;
}

/** The run's state after event `toSeq`. Default: after the latest event. */
export async function readState(store: Store, runId: string, toSeq?: number): Promise<RunState> {
  let state = emptyState(runId);
  for await (const page of eventPages(store, runId, { toSeq })) state = foldEvents(state, page);
  return state;
}

export async function readRunEventsOfType(
  { db }: Store,
  runId: string,
  type: string,
): Promise<RunEvent[]> {
  const rows = await db
    .selectFrom('events')
    .select('body')
    .where('run_id', '=', runId)
    .where('type', '=', type)
    .orderBy('seq')
    .execute();
  return rows.map(({ body }) => JSON.parse(body) as RunEvent);
}

/** In order, the types of the events before `seq` that may have changed the run's status. */
export async function readStatusEvents(
  { db }: Store,
  runId: string,
  seq: number,
): Promise<string[]> {
  const rows = await db
    .selectFrom('events')
    .select('type')
    .where('run_id', '=', runId)
    .where('seq', '<', seq)
    .where((eb) => eb.or([eb('type', 'like', 'run.%'), eb('type', 'like', 'session.%')]))
    .orderBy('seq')
    .execute();
  return rows.map(({ type }) => type);
}

/** The position of the last event stored in any run. Later events get higher positions. */
export async function lastEventPosition({ db }: Store): Promise<number> {
  const { last } = await db
    .selectFrom('events')
    .select((eb) => eb.fn.max<number | null>('position').as('last'))
    .executeTakeFirstOrThrow();
  return last ?? 0;
}

/** Events of all runs in stored order, from position `after` (exclusive) to `to` (inclusive). */
export async function readEventsOfTypes(
  { db }: Store,
  types: string[],
  { after, to, limit }: { after: number; to: number; limit: number },
): Promise<{ position: number; event: RunEvent }[]> {
  const rows = await db
    .selectFrom('events')
    .select(['position', 'body'])
    .where('position', '>', after)
    .where('position', '<=', to)
    .where('type', 'in', types)
    .orderBy('position')
    .limit(limit)
    .execute();
  return rows.map(({ position, body }) => ({ position, event: JSON.parse(body) as RunEvent }));
}
