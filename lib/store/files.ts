// The content of `type: file` inputs. Primary data: Temporal's history has only the hashes.
import { createHash } from 'node:crypto';
import type { FileRef } from '../run/panel/definition';
import { addScheduleId } from './schedule-ids';
import { inChunks } from './sql';
import type { Store } from './store';
import { withWriteLock, type WriteTransaction } from './transactions';

export interface FileTables {
  /** Until `keep_until`, a file is kept even if nothing uses it. */
  files: { sha256: string; media_type: string; size: number; keep_until: number };
  /** `content` is `{base64}`, encoded by `RecordCodec`. */
  file_contents: { sha256: string; content: string };
  /** Exactly one of the three ids is set. */
  file_uses: {
    sha256: string;
    run_id: string | null;
    batch_id: string | null;
    schedule_id: string | null;
  };
}

type FileUser = { run_id: string } | { batch_id: string } | { schedule_id: string };

const KEEP_UPLOAD_MS = 24 * 60 * 60 * 1000;
/** Covers the time between checking a request's files and storing what uses them. */
const KEEP_RESERVED_MS = 60 * 1000;

/** Storing the same content again keeps it for another day, under the current key. */
export async function saveFile(store: Store, mediaType: string, bytes: Buffer): Promise<FileRef> {
  const sha256 = createHash('sha256').update(bytes).digest('hex');
  const size = bytes.length;
  const content = store.codec.encode(sha256, { base64: bytes.toString('base64') });
  const keep = { keep_until: Date.now() + KEEP_UPLOAD_MS };
  await store.db.transaction().execute(async (tx) => {
    await tx
      .insertInto('files')
      .values({ sha256, media_type: mediaType, size, ...keep })
      .onConflict((conflict) => conflict.column('sha256').doUpdateSet(keep))
      .execute();
    await tx
      .insertInto('file_contents')
      .values({ sha256, content })
      .onConflict((conflict) =>
        conflict.column('sha256').doUpdateSet((eb) => ({ content: eb.ref('excluded.content') })),
      )
      .execute();
  });
  return { sha256, mediaType, size };
}

export async function loadFile(
  { db, codec }: Store,
  sha256: string,
): Promise<{ mediaType: string; content: Buffer } | undefined> {
  const row = await db
    .selectFrom('files')
    .innerJoin('file_contents', 'file_contents.sha256', 'files.sha256')
    .select(['media_type', 'content'])
    .where('files.sha256', '=', sha256)
    .executeTakeFirst();
  if (!row) return undefined;
  const { base64 } = codec.decode<{ base64: string }>(sha256, row.content);
  return { mediaType: row.media_type, content: Buffer.from(base64, 'base64') };
}

/** Describes a stored file, and keeps it long enough for the caller to record a use of it. */
export async function reserveFile({ db }: Store, sha256: string): Promise<FileRef | undefined> {
  const keepUntil = Date.now() + KEEP_RESERVED_MS;
  await db
    .updateTable('files')
    .set({ keep_until: keepUntil })
    .where('sha256', '=', sha256)
    .where('keep_until', '<', keepUntil)
    .execute();
  const query = db.selectFrom('files').select(['media_type', 'size']).where('sha256', '=', sha256);
  const row = await query.executeTakeFirst();
  return row && { sha256, mediaType: row.media_type, size: row.size };
}

/** A use ends when its run or schedule is deleted, or its backtest has no row left to run. */
export async function addFileUses(
  db: Store['db'],
  user: FileUser,
  files: FileRef[],
): Promise<void> {
  const rows = [...new Set(files.map(({ sha256 }) => sha256))].map((sha256) => ({
    sha256,
    ...user,
  }));
  for (const chunk of inChunks(rows)) await db.insertInto('file_uses').values(chunk).execute();
}

export function setScheduleFiles(store: Store, id: string, files: FileRef[]): Promise<void> {
  return withWriteLock(store, async (tx) => {
    await tx.deleteFrom('file_uses').where('schedule_id', '=', id).execute();
    // The id is missing if the store is newer than the schedule.
    await addScheduleId({ db: tx }, id);
    await addFileUses(tx, { schedule_id: id }, files);
  });
}

export async function filesOfRuns(tx: WriteTransaction, runIds: string[]): Promise<string[]> {
  const query = tx.selectFrom('file_uses').select('sha256').distinct();
  return (await query.where('run_id', 'in', runIds).execute()).map(({ sha256 }) => sha256);
}

/** Deletes the files that nothing uses and that are past `keep_until`: all, or those of `among`. */
export async function deleteUnusedFiles(db: Store['db'], among?: string[]): Promise<void> {
  if (among?.length === 0) return;
  await db
    .deleteFrom('files')
    .$if(among !== undefined, (query) => query.where('sha256', 'in', among!))
    .where('keep_until', '<', Date.now())
    .where((file) =>
      file.not(
        file.exists(
          file
            .selectFrom('file_uses')
            .select('file_uses.sha256')
            .whereRef('file_uses.sha256', '=', 'files.sha256')
            .where((use) =>
              use.or([
                use('file_uses.batch_id', 'is', null),
                use.exists(
                  use
                    .selectFrom('batch_results')
                    .select('row_no')
                    .whereRef('batch_results.batch_id', '=', 'file_uses.batch_id')
                    .where('status', '!=', 'completed'),
                ),
              ]),
            ),
        ),
      ),
    )
    .execute();
}
