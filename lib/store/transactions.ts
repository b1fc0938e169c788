import type { Transaction } from 'kysely';
import type { Store } from './store';
import type { Tables } from './tables';

/** A transaction that holds the store-wide write lock, which all processes share. */
export type WriteTransaction = Transaction<Tables>;

/**
 * Runs `write` in a transaction that holds the write lock. With one writer at a time, event
 * positions become visible in order, so a reader paging across runs skips no event, and no run is
 * added to or removed from the totals twice.
 */
export function withWriteLock<Result>(
  { db, backend }: Pick<Store, 'db' | 'backend'>,
  write: (tx: WriteTransaction) => Promise<Result>,
): Promise<Result> {
  return db.transaction().execute(async (tx) => {
    await backend.acquireWriteLock(tx);
    return write(tx);
  });
}

/** Runs `read` on one consistent snapshot, so that a run that ends meanwhile is counted once. */
export function withSnapshot<Result>(
  store: Store,
  read: (snapshot: Store) => Promise<Result>,
): Promise<Result> {
  return store.db
    .transaction()
    .setAccessMode('read only')
    .setIsolationLevel('repeatable read')
    .execute((db) => read({ ...store, db }));
}
