import path from 'node:path';
import { Kysely, sql } from 'kysely';
import type { Config } from '../config';
import type { Logger } from '../config/log';
import type { Backend } from './backends/backend';
import { postgresBackend } from './backends/postgres';
import { sqliteBackend } from './backends/sqlite';
import { migrate } from './migrations/migrate';
import type { Tables } from './tables';

/** The read model. Its operations are the functions in this folder. */
export interface Store {
  db: Kysely<Tables>;
  backend: Backend;
  /** Calls `wake` whenever the run may have new events, from any process. Returns how to stop. */
  watch(runId: string, wake: () => void): () => void;
  /** Wakes the run's watchers in this process, or every watcher. */
  notify(runId?: string): void;
  close(): Promise<void>;
}

export async function openStore(
  config: Pick<Config, 'DATABASE_URL' | 'CONVENE_DATA_DIR'>,
  log: Logger,
): Promise<Store> {
  const backend = config.DATABASE_URL
    ? postgresBackend(config.DATABASE_URL, log)
    : sqliteBackend(path.join(config.CONVENE_DATA_DIR, 'convene.db'));
  const db = new Kysely<Tables>({ dialect: backend.dialect });
  try {
    await migrate({ db, backend });
  } catch (error) {
    await db.destroy();
    throw error;
  }

  const watchers = new Map<string, Set<() => void>>();
  let stopListening: (() => void) | undefined;

  function notify(runId?: string): void {
    const groups = runId === undefined ? [...watchers.values()] : [watchers.get(runId) ?? []];
    for (const wake of groups.flatMap((group) => [...group])) wake();
  }

  return {
    db,
    backend,
    notify,
    watch(runId, wake) {
      stopListening ??= backend.listen(notify);
      const group = watchers.get(runId) ?? new Set();
      watchers.set(runId, group.add(wake));
      return () => {
        if (group.delete(wake) && group.size === 0) watchers.delete(runId);
      };
    },
    async close() {
      stopListening?.();
      await db.destroy();
    },
  };
}

export function pingStore({ db }: Store): Promise<unknown> {
  return sql`select 1`.execute(db);
}
