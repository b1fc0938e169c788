// The rows of ARP's audit chains. Primary data, which is never purged.
import type { Store } from './store';
import type { WriteTransaction } from './transactions';

export interface AuditRow {
  connection_id: string;
  /** From 0. */
  seq: number;
  self_hash: string;
  /** JSON: the whole entry. */
  entry: string;
}

export interface ArpAuditTables {
  arp_audit: AuditRow;
}

type Database = Pick<Store, 'db'>;

export async function insertAuditRow(tx: WriteTransaction, row: AuditRow): Promise<void> {
  await tx.insertInto('arp_audit').values(row).execute();
}

function chainOf({ db }: Database, connectionId: string) {
  return db.selectFrom('arp_audit').selectAll().where('connection_id', '=', connectionId);
}

export function lastAuditRow(store: Database, connectionId: string): Promise<AuditRow | undefined> {
  return chainOf(store, connectionId).orderBy('seq', 'desc').limit(1).executeTakeFirst();
}

export function listAuditRows(
  store: Database,
  connectionId: string,
  { fromSeq, limit }: { fromSeq: number; limit: number },
): Promise<AuditRow[]> {
  const query = chainOf(store, connectionId).where('seq', '>=', fromSeq);
  return query.orderBy('seq').limit(limit).execute();
}
