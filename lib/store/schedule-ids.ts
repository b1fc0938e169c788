// Temporal stores the schedules, but its list is eventually consistent. The ids are also stored
// here, so that a new schedule is listed at once.
import type { Store } from './store';

export async function addScheduleId({ db }: Pick<Store, 'db'>, id: string): Promise<void> {
  await db
    .insertInto('schedule_ids')
    .values({ id })
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

export async function removeScheduleId({ db }: Store, id: string): Promise<void> {
  await db.deleteFrom('schedule_ids').where('id', '=', id).execute();
}

export async function listScheduleIds({ db }: Store): Promise<string[]> {
  return (await db.selectFrom('schedule_ids').select('id').execute()).map(({ id }) => id);
}
