import type { Store } from '../store';

/** Does nothing if the run already has a receipt or has been deleted. */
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

/** The receipt's JSON text, exactly as the runtime issued it. */
export async function findReceipt({ db }: Store, runId: string): Promise<string | undefined> {
  const query = db.selectFrom('receipts').select('body').where('run_id', '=', runId);
  return (await query.executeTakeFirst())?.body;
}
