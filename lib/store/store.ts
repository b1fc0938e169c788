import path from 'node:path';
import { Kysely, sql } from 'kysely';
import type { Config } from '../config';
import type { Logger } from '../config/log';
import { parsePayloadKeys } from '../config/payload-keys';
import type { Backend } from './backends/backend';
import { postgresBackend } from './backends/postgres';
import { sqliteBackend } from './backends/sqlite';
import { migrate } from './migrations/migrate';
import { createRecordCodec, type RecordCodec } from './record-codec';
import type { Tables } from './tables';

/** The database. Its operations are the functions in this folder. */
export interface Store {
  db: Kysely<Tables>;
  backend: Backend;
  /** For model calls, steps and files, which are encrypted when `CONVENE_PAYLOAD_KEYS` is set. */
  codec: RecordCodec;
  /**
   * Calls `onChange` whenever any process may have added events to the run. Returns a function that
   * unsubscribes.
   */
  watch(runId: string, onChange: () => void): () => void;
  /** Calls this process's watchers of the run, or all watchers if `runId` is omitted. */
  notify(runId?: string): void;
  close(): Promise<void>;
}

export function sqliteFile({ CONVENE_DATA_DIR }: Pick<Config, 'CONVENE_DATA_DIR'>): string {
  return path.join(CONVENE_DATA_DIR, 'convene.db');
}

export function openBackend(
  config: Pick<Config, 'DATABASE_URL' | 'CONVENE_DATA_DIR'>,
  log: Logger,
): Backend {
  return config.DATABASE_URL
    ? postgresBackend(config.DATABASE_URL, log)
    : sqliteBackend(sqliteFile(config));
}

export async function openStore(
  config: Pick<Config, 'DATABASE_URL' | 'CONVENE_DATA_DIR' | 'CONVENE_PAYLOAD_KEYS'>,
  log: Logger,
): Promise<Store> {
  const codec = createRecordCodec(parsePayloadKeys(config.CONVENE_PAYLOAD_KEYS));
  const backend = openBackend(config, log);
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
    for (const onChange of groups.flatMap((group) => [...group])) onChange();
  }

  return {
    db,
    backend,
    codec,
    notify,
    watch(runId, onChange) {
      stopListening ??= backend.listen(notify);
      const group = watchers.get(runId) ?? new Set();
      watchers.set(runId, group.add(onChange));
      return () => {
        if (group.delete(onChange) && group.size === 0) watchers.delete(runId);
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

/**
 * Sends a notification and waits briefly for it. False behind a pooler in transaction mode, where
 * the store polls for other processes' events instead. Always true on SQLite.
 */
export function hearsNotifications({ backend }: Pick<Store, 'backend'>): Promise<boolean> {
  return backend.hearsNotifications();
}
