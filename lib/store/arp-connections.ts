// Our ARP identity, its connections, and the keys that we or a peer have revoked.
import type { Store } from './store';

type Db = Pick<Store, 'db'>;

export interface IdentityRow {
  /** Always 1, so that a store has at most one identity. */
  id: number;
  did: string;
  principal: string;
  /** The agent's, in multibase. */
  public_key: string;
  url: string;
  name: string;
  description: string;
  /** Both private keys, encrypted under a key from `CONVENE_SECRETS_KEY`. */
  sealed_keys: string;
  created_at: number;
}

export interface ConnectionRow {
  id: string;
  /** Ours: the `subject` is called, and the `audience` calls. */
  role: 'subject' | 'audience';
  peer: string;
  peer_principal: string;
  /** JSON: a `ConnectionToken`. */
  token: string;
  status: 'active' | 'suspended' | 'revoked';
  reason: string | null;
  expires_at: number;
  created_at: number;
  revoked_at: number | null;
}

interface RevokedKeyRow {
  did: string;
  fingerprint: string;
  revoked_at: number;
}

export interface ArpConnectionTables {
  arp_identity: IdentityRow;
  arp_connections: ConnectionRow;
  arp_revoked_keys: RevokedKeyRow;
}

export function readIdentityRow({ db }: Db): Promise<IdentityRow | undefined> {
  return db.selectFrom('arp_identity').selectAll().executeTakeFirst();
}

export async function saveIdentityRow({ db }: Db, row: IdentityRow): Promise<void> {
  await db
    .insertInto('arp_identity')
    .values(row)
    .onConflict((conflict) => conflict.column('id').doUpdateSet(row))
    .execute();
}

/** Oldest first. */
export function readConnectionRows(
  { db }: Db,
  filter: Partial<Pick<ConnectionRow, 'id' | 'peer' | 'role' | 'status'>>,
): Promise<ConnectionRow[]> {
  return db
    .selectFrom('arp_connections')
    .selectAll()
    .where((eb) => eb.and(filter))
    .orderBy('created_at')
    .orderBy('id')
    .execute();
}

export async function insertConnectionRow({ db }: Db, row: ConnectionRow): Promise<void> {
  await db.insertInto('arp_connections').values(row).execute();
}

export async function updateConnectionRow(
  { db }: Db,
  id: string,
  change: Pick<ConnectionRow, 'status' | 'reason' | 'revoked_at'>,
): Promise<void> {
  await db.updateTable('arp_connections').set(change).where('id', '=', id).execute();
}

export function readRevokedKeys({ db }: Db, did: string): Promise<RevokedKeyRow[]> {
  return db
    .selectFrom('arp_revoked_keys')
    .selectAll()
    .where('did', '=', did)
    .orderBy('revoked_at')
    .execute();
}

export async function insertRevokedKey({ db }: Db, row: RevokedKeyRow): Promise<void> {
  await db
    .insertInto('arp_revoked_keys')
    .values(row)
    .onConflict((conflict) => conflict.columns(['did', 'fingerprint']).doNothing())
    .execute();
}
