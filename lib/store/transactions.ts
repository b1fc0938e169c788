import type { Transaction } from 'kysely';
import type { Store } from './store';
import type { Tables } from './tables';

/** A transaction that has its turn: no other such one, in any process, is under way. */
export type Turn = Transaction<Tables>;

/**
 * Runs and their totals change one writer at a time. Event positions then become visible in order,
 * so that a reader paging across runs skips none, and no run is counted or uncounted twice.
 */
export function inTurn<Result>(
  { db, backend }: Pick<Store, 'db' | 'backend'>,
  write: (tx: Turn) => Promise<Result>,
): Promise<Result> {
  return db.transaction().execute(async (tx) => {
    await backend.takeTurn(tx);
    return write(tx);
  });
}

/** All of `read`'s queries see one moment, so that a run which ends meanwhile counts once. */
export function inSnapshot<Result>(
  store: Store,
  read: (snapshot: Store) => Promise<Result>,
): Promise<Result> {
  return store.db
    .transaction()
    .setAccessMode('read only')
    .setIsolationLevel('repeatable read')
    .execute((db) => read({ ...store, db }));
}
