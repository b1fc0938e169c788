import type { Store } from '../store';

/** Does nothing for a run that has its receipt, or that has been deleted. */
export async function saveReceipt({ db }: Store, runId: string, body: string): Promise<void> {
  const row = db
    .selectFrom('runs')
    .select((eb) => ['id', eb.cast(eb.val(body), 'text').as('body')])
    .where('id', '=', runId);
  await db
    .insertInto('receipts')
    .columns(['run_id', 'body'])
    .expression(row)
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

/** The JSON text, as the runtime issued it. */
export async function findReceipt({ db }: Store, runId: string): Promise<string | undefined> {
  const query = db.selectFrom('receipts').select('body').where('run_id', '=', runId);
  return (await query.executeTakeFirst())?.body;
}
