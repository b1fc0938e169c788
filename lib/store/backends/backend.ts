import type { Dialect, QueryExecutorProvider } from 'kysely';

export type DialectName = 'sqlite' | 'postgres';

/** Called with the id of a run that has new events, or with no id if any run may have them. */
export type OnChange = (runId?: string) => void;

/** Everything that differs between SQLite and PostgreSQL. */
export interface Backend {
  name: DialectName;
  /** Names the database in messages, without its password. */
  label: string;
  dialect: Dialect;
  /** Takes the store-wide write lock until `tx` ends. Transactions get the lock in call order. */
  acquireWriteLock(tx: QueryExecutorProvider): Promise<void>;
  /** Tells other processes, once `tx` has committed, that a run has new events. */
  announce(tx: QueryExecutorProvider, runId: string): Promise<void>;
  /** Subscribes to other processes' announcements. Returns a function that unsubscribes. */
  listen(onChange: OnChange): () => void;
  /** False if PostgreSQL's notifications do not arrive, so that `listen` has to poll. */
  hearsNotifications(): Promise<boolean>;
}
