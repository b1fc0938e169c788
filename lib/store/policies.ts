import type { Policy } from '../scenario/policies';
import type { Store } from './store';

export async function findPolicy({ db }: Store, id: string): Promise<Policy | undefined> {
  const row = await db
    .selectFrom('policies')
    .select('definition')
    .where('id', '=', id)
    .executeTakeFirst();
  return row && (JSON.parse(row.definition) as Policy);
}
