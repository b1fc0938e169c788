import type { Kysely } from 'kysely';

/** Existing webhooks get every scenario and mode, and no trials. */
export async function addWebhookFilters({ schema }: Kysely<unknown>): Promise<void> {
  const webhooks = schema.alterTable('webhooks');
  for (const list of ['scenarios', 'modes']) {
    await webhooks.addColumn(list, 'text', (column) => column.notNull().defaultTo('[]')).execute();
  }
  await webhooks
    .addColumn('trials', 'integer', (column) => column.notNull().defaultTo(0))
    .execute();
}
