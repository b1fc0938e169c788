import type { Policy } from '../scenario/policies';
import type { Store } from './store';

/** A policy that was registered through the API. */
export type StoredPolicy = Policy & { registeredAtUnixMs: number };

export async function findPolicy({ db }: Store, id: string): Promise<StoredPolicy | undefined> {
  const row = await db
    .selectFrom('policies')
    .select('definition')
    .where('id', '=', id)
    .executeTakeFirst();
  return row && (JSON.parse(row.definition) as StoredPolicy);
}

export async function listPolicies({ db }: Store): Promise<StoredPolicy[]> {
  const rows = await db.selectFrom('policies').select('definition').execute();
  return rows.map(({ definition }) => JSON.parse(definition) as StoredPolicy);
}

export async function savePolicy({ db }: Store, policy: StoredPolicy): Promise<void> {
  const row = { id: policy.policyId, definition: JSON.stringify(policy) };
  await db.insertInto('policies').values(row).execute();
}

export async function deletePolicy({ db }: Store, id: string): Promise<void> {
  await db.deleteFrom('policies').where('id', '=', id).execute();
}
