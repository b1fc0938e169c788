// Counts the actions, notifications and webhook deliveries that are failing. The conditions are
// written as in their partial indexes, so that only failing rows are read.
import { sql } from 'kysely';
import { toRunRecord, type FailingDelivery, type RunRecord, type StoredRun } from '../run/record';
import { isIn } from './sql';
import type { Store } from './store';

const count = sql<number>`count(*)`.as('count');

const failingActions = ({ db }: Store) =>
  db
    .selectFrom('actions')
    .select(['kind', 'status', count])
    .where(sql<boolean>`is_failing = 1`)
    .groupBy(['kind', 'status']);

const failingWebhooks = ({ db }: Store) =>
  db
    .selectFrom('webhook_deliveries')
    .select([sql.lit('webhook' as const).as('kind'), 'status', count])
    .where(sql<boolean>`delivered_at is null and attempt_count > 0`)
    .groupBy('status');

function toFailing(
  row: Pick<FailingDelivery, 'kind' | 'count' | 'webhookId'> & { status: string },
): FailingDelivery {
  const { kind, status, count, webhookId } = row;
  return { kind, status: status === 'failed' ? 'failed' : 'retrying', count, webhookId };
}

/** Over the whole store. */
export async function countFailingDeliveries(store: Store): Promise<FailingDelivery[]> {
  const found = await Promise.all([
    failingActions(store).execute(),
    failingWebhooks(store).execute(),
  ]);
  return found.flat().map(toFailing);
}

/** The runs' records, with `failingDeliveries`. */
export async function recordsWithFailures(store: Store, runs: StoredRun[]): Promise<RunRecord[]> {
  const ofRuns = isIn(
    'run_id',
    runs.map(({ header }) => header.runId),
  );
  const found = await Promise.all([
    failingActions(store).select('run_id').where(ofRuns).groupBy('run_id').execute(),
    failingWebhooks(store)
      .select(['run_id', 'webhook_id as webhookId'])
      .where(ofRuns)
      .groupBy(['run_id', 'webhook_id'])
      .execute(),
  ]);
  const rows = found.flat();
  return runs.map(toRunRecord).map((record) => {
    const failingDeliveries = rows.filter(({ run_id }) => run_id === record.id).map(toFailing);
    return failingDeliveries.length > 0 ? { ...record, failingDeliveries } : record;
  });
}
