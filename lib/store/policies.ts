import type { Policy } from '../scenario/policies';
import type { Store } from './store';

/** A policy that was registered through the API. */
export type KeptPolicy = Policy & { registeredAtUnixMs: number };

export async function findPolicy({ db }: Store, id: string): Promise<KeptPolicy | undefined> {
  const row = await db
    .selectFrom('policies')
    .select('definition')
    .where('id', '=', id)
    .executeTakeFirst();
  return row && (JSON.parse(row.definition) as KeptPolicy);
}

export async function listPolicies({ db }: Store): Promise<KeptPolicy[]> {
  const rows = await db.selectFrom('policies').select('definition').execute();
  return rows.map(({ definition }) => JSON.parse(definition) as KeptPolicy);
}

export async function savePolicy({ db }: Store, policy: KeptPolicy): Promise<void> {
  const row = { id: policy.policyId, definition: JSON.stringify(policy) };
  await db.insertInto('policies').values(row).execute();
}

export async function deletePolicy({ db }: Store, id: string): Promise<void> {
  await db.deleteFrom('policies').where('id', '=', id).execute();
}
