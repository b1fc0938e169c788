import { ConveneError } from '../../util/errors';
import type { Store } from '../store';

interface KeyedRequest {
  key: string;
  fingerprint: string;
}

/** The id of the run that this key stands for, if any. Refuses the key with another request. */
export async function runIdForKey(
  { db }: Store,
  { key, fingerprint }: KeyedRequest,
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

/** Ties the key to `runId`, unless another request has tied it first. Answers the id that won. */
export async function claimKey(
  store: Store,
  request: KeyedRequest,
  runId: string,
): Promise<string> {
  await store.db
    .insertInto('idempotency_keys')
    .values({ ...request, run_id: runId })
    .onConflict((conflict) => conflict.doNothing())
    .execute();
  return (await runIdForKey(store, request)) ?? runId;
}
