import { sql } from 'kysely';
import type { Page } from '../sql';
import type { Store } from '../store';

/**
 * The stored bytes of each call's request and reply, without reading them. In the order of
 * `listModelCalls`. Without `page`, of all the run's calls.
 */
export async function modelCallSizes({ db }: Store, runId: string, page?: Page): Promise<number[]> {
  const rows = await db
    .selectFrom('model_calls')
    .select(sql<number>`octet_length(content)`.as('bytes'))
    .where('run_id', '=', runId)
    .orderBy('started_at')
    .orderBy('id')
    .$if(page !== undefined, (query) => query.limit(page!.limit).offset(page!.offset))
    .execute();
  return rows.map(({ bytes }) => bytes);
}
