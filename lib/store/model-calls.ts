// Primary data: unlike a run's events, these rows cannot be rebuilt from Temporal's history.
import { sql, type Selectable } from 'kysely';
import type { ModelCall, ModelCallSummary } from '../records/model-call';
import { countQueryRows, inChunks, type Page } from './sql';
import type { Store } from './store';
import type { Tables } from './tables';

type Row = Pick<Selectable<Tables['model_calls']>, 'id' | 'summary'> & { content?: string };

/** The UTC date, such as `2026-03-04`. */
const dayOf = (time: number): string => new Date(time).toISOString().slice(0, 10);

function toCall({ codec }: Store, { id, summary, content }: Row): ModelCall {
  return {
    ...codec.decode<ModelCallSummary>(id, summary),
    ...(content === undefined ? {} : codec.decode(id, content)),
  };
}

/**
 * Stores a call and adds its cost to the day's spend. An answered call is never replaced, so this
 * returns the stored call, which is another worker's if that worker was first.
 */
export async function saveModelCall(
  store: Store,
  runId: string,
  call: ModelCall,
): Promise<ModelCall> {
  const { request, reply, ...summary } = call;
  const { id, costUsd } = call;
  const columns = {
    status: call.status,
    started_at: Date.parse(call.startedAt),
    cost_usd: costUsd,
    reported: 0,
    summary: store.codec.encode(id, summary),
    content: store.codec.encode(id, { request, reply }),
  };
  const inserted = await store.db.transaction().execute(async (tx) => {
    const result = await tx
      .insertInto('model_calls')
      .values({ id, run_id: runId, ...columns })
      .onConflict((conflict) =>
        conflict.column('id').doUpdateSet(columns).where('model_calls.status', '=', 'failed'),
      )
      .executeTakeFirstOrThrow();
    if (costUsd) await addSpend(tx, costUsd);
    return Boolean(result.numInsertedOrUpdatedRows);
  });
  return inserted ? call : ((await findAnsweredCall(store, id)) ?? call);
}

export async function findAnsweredCall(store: Store, id: string): Promise<ModelCall | undefined> {
  const row = await store.db
    .selectFrom('model_calls')
    .select(['id', 'summary', 'content'])
    .where('id', '=', id)
    .where('status', '=', 'answered')
    .executeTakeFirst();
  return row && toCall(store, row);
}

/** A run's calls, oldest first. Without `page`, all of them. */
export async function listModelCalls(
  store: Store,
  runId: string,
  { withContent, page }: { withContent: boolean; page?: Page },
): Promise<ModelCall[]> {
  const rows = await store.db
    .selectFrom('model_calls')
    .select(['id', 'summary'])
    .$if(withContent, (query) => query.select('content'))
    .where('run_id', '=', runId)
    .orderBy('started_at')
    .orderBy('id')
    .$if(page !== undefined, (query) => query.limit(page!.limit).offset(page!.offset))
    .execute();
  return rows.map((row) => toCall(store, row));
}

export function countModelCalls({ db }: Store, runId: string): Promise<number> {
  return countQueryRows(db.selectFrom('model_calls').where('run_id', '=', runId));
}

/** The calls whose event may not have reached the run's workflow. */
export async function listUnreportedCalls(
  store: Store,
  runId: string,
): Promise<ModelCallSummary[]> {
  const rows = await store.db
    .selectFrom('model_calls')
    .select(['id', 'summary'])
    .where('run_id', '=', runId)
    .where('reported', '=', 0)
    .orderBy('started_at')
    .execute();
  return rows.map((row) => toCall(store, row));
}

export async function markReported({ db }: Store, calls: ModelCallSummary[]): Promise<void> {
  // By status too, since a failed call may have been replaced by an answered one meanwhile.
  for (const status of ['answered', 'failed'] as const) {
    const ids = calls.filter((call) => call.status === status).map(({ id }) => id);
    for (const slice of inChunks(ids)) {
      await db
        .updateTable('model_calls')
        .set({ reported: 1 })
        .where('id', 'in', slice)
        .where('status', '=', status)
        .execute();
    }
  }
}

/** Dollars spent on priced calls by one run. */
export async function spentByRun({ db }: Store, runId: string): Promise<number> {
  const { usd } = await db
    .selectFrom('model_calls')
    .select(sql<number | null>`sum(cost_usd)`.as('usd'))
    .where('run_id', '=', runId)
    .executeTakeFirstOrThrow();
  return usd ?? 0;
}

/** Dollars spent on priced calls since midnight UTC. Deleting a run does not lower it. */
export async function spentToday({ db }: Store): Promise<number> {
  const query = db.selectFrom('model_spend').select('usd').where('day', '=', dayOf(Date.now()));
  return (await query.executeTakeFirst())?.usd ?? 0;
}

/** Adds to today's spend. */
export async function addSpend(db: Store['db'], usd: number): Promise<void> {
  await db
    .insertInto('model_spend')
    .values({ day: dayOf(Date.now()), usd })
    .onConflict((conflict) =>
      conflict.column('day').doUpdateSet({ usd: sql`model_spend.usd + excluded.usd` }),
    )
    .execute();
}
