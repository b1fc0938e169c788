import { ConveneError } from '../../util/errors';
import type { Store } from '../store';

interface IdempotentRequest {
  key: string;
  fingerprint: string;
}

/** The id of the run that claimed this key, if any. Throws if its request was different. */
export async function runIdForKey(
  { db }: Store,
  { key, fingerprint }: IdempotentRequest,
): Promise<string | undefined> {
  const claim = await db
    .selectFrom('idempotency_keys')
    .selectAll()
    .where('key', '=', key)
    .executeTakeFirst();
  if (!claim || claim.fingerprint === fingerprint) return claim?.run_id;
  throw new ConveneError(
    'CONFLICT',
    `The idempotency key "${key}" was used with another body, for run ${claim.run_id}.`,
    { metadata: { runId: claim.run_id } },
  );
}

/**
 * Claims the key for `runId` unless it is already claimed. Returns the run id that holds the key.
 */
export async function claimKey(
  store: Store,
  request: IdempotentRequest,
  runId: string,
): Promise<string> {
  await store.db
    .insertInto('idempotency_keys')
    .values({ ...request, run_id: runId })
    .onConflict((conflict) => conflict.doNothing())
    .execute();
  return (await runIdForKey(store, request)) ?? runId;
}
