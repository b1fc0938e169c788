// Primary data, like model calls.
import type { Store } from './store';

/** The recorded result of a tool call or another side effect. */
export interface Step {
  id: string;
  seat: string;
  name: string;
  /** Any JSON. Absent if the step returned nothing. */
  value?: unknown;
}

/** A step is never replaced, so this returns the stored step, which may be another worker's. */
export async function saveStep(store: Store, runId: string, step: Step): Promise<Step> {
  const { numInsertedOrUpdatedRows: inserted } = await store.db
    .insertInto('steps')
    .values({ id: step.id, run_id: runId, content: store.codec.encode(step.id, step) })
    .onConflict((conflict) => conflict.doNothing())
    .executeTakeFirstOrThrow();
  return inserted ? step : ((await findStep(store, step.id)) ?? step);
}

export async function readSteps({ db, codec }: Store, runId: string): Promise<Step[]> {
  const query = db.selectFrom('steps').select(['id', 'content']).where('run_id', '=', runId);
  return (await query.execute()).map(({ id, content }) => codec.decode<Step>(id, content));
}

export async function findStep({ db, codec }: Store, id: string): Promise<Step | undefined> {
  const query = db.selectFrom('steps').select('content').where('id', '=', id);
  const row = await query.executeTakeFirst();
  return row && codec.decode<Step>(id, row.content);
}
