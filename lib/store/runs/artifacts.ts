import type { Artifact } from '../../run/artifact';
import { toIso } from '../sql';
import type { Store } from '../store';

/** Idempotent by artifact id, so an activity can be retried. */
export async function saveArtifacts({ db }: Store, artifacts: Artifact[]): Promise<void> {
  if (artifacts.length === 0) return;
  const rows = artifacts.map(({ runId, inline, createdAt, ...columns }) => ({
    ...columns,
    run_id: runId,
    inline: inline && JSON.stringify(inline),
    created_at: Date.parse(createdAt),
  }));
  await db
    .insertInto('artifacts')
    .values(rows)
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

export async function deleteArtifact({ db }: Store, id: string): Promise<void> {
  await db.deleteFrom('artifacts').where('id', '=', id).execute();
}

/** Oldest first. */
export async function listArtifacts({ db }: Store, runId: string): Promise<Artifact[]> {
  const rows = await db
    .selectFrom('artifacts')
    .selectAll()
    .where('run_id', '=', runId)
    .orderBy('created_at')
    .orderBy('label')
    .execute();
  return rows.map(({ id, kind, label, uri, inline, created_at }) => ({
    id,
    runId,
    kind: kind as Artifact['kind'],
    label,
    uri,
    inline: inline === null ? null : (JSON.parse(inline) as Artifact['inline']),
    createdAt: toIso(created_at),
  }));
}
