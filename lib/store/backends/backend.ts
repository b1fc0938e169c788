import type { Dialect, QueryExecutorProvider } from 'kysely';

export type DialectName = 'sqlite' | 'postgres';

/** Told which run has new events, or nothing when any run may have. */
export type OnChange = (runId?: string) => void;

/** All that differs between the two databases. */
export interface Backend {
  name: DialectName;
  /** Names the database in messages, without its password. */
  label: string;
  dialect: Dialect;
  /** Makes transactions that call this commit one after another, in the order of their calls. */
  takeTurn(tx: QueryExecutorProvider): Promise<void>;
  /** Tells other processes, once `tx` has committed, that a run has new events. */
  announce(tx: QueryExecutorProvider, runId: string): Promise<void>;
  /** Hears what other processes announce, until the returned function is called. */
  listen(onChange: OnChange): () => void;
}
