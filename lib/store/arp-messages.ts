// The ARP requests that peers sent us, and the threads in which our seats wait for a peer.
import { sql } from 'kysely';
import { TERMINAL_STATUSES } from '../run/status';
import { countQueryRows } from './sql';
import type { Store } from './store';

/** A row outlives its run and its content, so that a repeated message starts no second run. */
export interface RequestRow {
  /** Made from the connection's id and the message's. */
  id: string;
  connection_id: string;
  msg_id: string;
  /** The `thid` of the reply. */
  thread_id: string;
  received_at: number;
  /** 1 or 0. A rate limit counts the allowed requests. */
  is_allowed: number;
  status: 'accepted' | 'running' | 'replying' | 'answered' | 'undelivered';
  /** Not a foreign key, because the id is chosen before the run is stored. */
  run_id: string | null;
  /** Encoded by `RecordCodec`: the run to start if `accepted`, and the reply if `replying`. */
  content: string | null;
  replying_since: number | null;
  /** When to try next to start the run, or to send the reply. Null in any other status. */
  due_at: number | null;
}

export interface ThreadRow {
  /** The id of our request. */
  id: string;
  run_id: string;
  connection_id: string;
  /** `sending` until the peer's receipt has come. `closed`: a reply is no longer wanted. */
  status: 'sending' | 'waiting' | 'answered' | 'closed';
  /** Encoded by `RecordCodec`: the body of the peer's reply. */
  reply: string | null;
}

export interface ArpMessageTables {
  arp_requests: RequestRow;
  arp_threads: ThreadRow;
}

type Database = Pick<Store, 'db'>;

const PURGE_CHUNK_SIZE = 1000;

/** A literal, because a query planner cannot match a parameter with a partial index. */
const isRunning = sql<boolean>`arp_requests.status = 'running'`;

export function findRequestRow({ db }: Database, id: string): Promise<RequestRow | undefined> {
  return db.selectFrom('arp_requests').selectAll().where('id', '=', id).executeTakeFirst();
}

export async function insertRequestRow({ db }: Database, row: RequestRow): Promise<void> {
  await db.insertInto('arp_requests').values(row).execute();
}

export function countAllowedSince(
  { db }: Database,
  connectionId: string,
  since: number,
): Promise<number> {
  return countQueryRows(
    db
      .selectFrom('arp_requests')
      .where('connection_id', '=', connectionId)
      .where('is_allowed', '=', 1)
      .where('received_at', '>', since),
  );
}

/** False if another process has changed the row's status since it was read. */
export async function updateRequestRow(
  { db }: Database,
  { id, status }: Pick<RequestRow, 'id' | 'status'>,
  change: Partial<RequestRow>,
): Promise<boolean> {
  const query = db.updateTable('arp_requests').set(change).where('id', '=', id);
  return (await query.where('status', '=', status).executeTakeFirstOrThrow()).numUpdatedRows > 0;
}

/** Returns a due row, and makes it due again after `leaseMs`, in case this process dies. */
export function claimRequestRow(
  { db }: Database,
  id: string,
  leaseMs: number,
): Promise<RequestRow | undefined> {
  const now = Date.now();
  const query = db.updateTable('arp_requests').set({ due_at: now + leaseMs });
  return query.where('id', '=', id).where('due_at', '<=', now).returningAll().executeTakeFirst();
}

/** Those that have been due for longest. */
export async function listDueRequestIds({ db }: Database, limit: number): Promise<string[]> {
  const due = db.selectFrom('arp_requests').select('id').where('due_at', '<=', Date.now());
  return (await due.orderBy('due_at').limit(limit).execute()).map(({ id }) => id);
}

/** The running requests whose run has ended, or has been deleted. */
export function listEndedRequests({ db }: Database, limit: number): Promise<RequestRow[]> {
  return db
    .selectFrom('arp_requests')
    .leftJoin('runs', 'runs.id', 'arp_requests.run_id')
    .selectAll('arp_requests')
    .where(isRunning)
    .where((eb) => eb('runs.id', 'is', null).or('runs.status', 'in', TERMINAL_STATUSES))
    .limit(limit)
    .execute();
}

/** Deletes one chunk of the finished requests from before `cutoff`. False if there were none. */
export async function purgeRequestRows({ db }: Database, cutoff: number): Promise<boolean> {
  const old = db
    .selectFrom('arp_requests')
    .select('id')
    // These two always hold, but they let the index by connection serve the query.
    .where('connection_id', 'in', db.selectFrom('arp_connections').select('id'))
    .where('is_allowed', 'in', [0, 1])
    .where('received_at', '<', cutoff)
    .where('status', 'in', ['answered', 'undelivered'])
    .limit(PURGE_CHUNK_SIZE);
  const deleted = await db.deleteFrom('arp_requests').where('id', 'in', old).executeTakeFirst();
  return deleted.numDeletedRows > 0;
}

function ofInactiveConnections({ db }: Database) {
  return db
    .selectFrom('arp_requests')
    .innerJoin('arp_connections as connection', 'connection.id', 'arp_requests.connection_id')
    .selectAll('arp_requests')
    .where((eb) =>
      eb('connection.status', '!=', 'active').or('connection.expires_at', '<=', Date.now()),
    );
}

/** The running requests whose connection is revoked, suspended or expired. */
export function listDisconnectedRequests(store: Database, limit: number): Promise<RequestRow[]> {
  return ofInactiveConnections(store).where(isRunning).limit(limit).execute();
}

/** Whether a peer asked for the run, over a connection that is no longer active. */
export async function isOfInactiveConnection(store: Database, runId: string): Promise<boolean> {
  const query = ofInactiveConnections(store).where('run_id', '=', runId);
  return (await query.executeTakeFirst()) !== undefined;
}

export function findThreadRow({ db }: Database, id: string): Promise<ThreadRow | undefined> {
  return db.selectFrom('arp_threads').selectAll().where('id', '=', id).executeTakeFirst();
}

/** False if the thread exists already. */
export async function insertThreadRow({ db }: Database, row: ThreadRow): Promise<boolean> {
  const { numInsertedOrUpdatedRows: inserted } = await db
    .insertInto('arp_threads')
    .values(row)
    .onConflict((conflict) => conflict.doNothing())
    .executeTakeFirstOrThrow();
  return Boolean(inserted);
}

/** False if the thread has been answered or closed, and so stays as it is. */
export async function updatePendingThread(
  { db }: Database,
  id: string,
  change: Partial<ThreadRow>,
): Promise<boolean> {
  const query = db.updateTable('arp_threads').set(change).where('id', '=', id);
  const pending = query.where('status', 'in', ['sending', 'waiting']);
  return (await pending.executeTakeFirstOrThrow()).numUpdatedRows > 0;
}
