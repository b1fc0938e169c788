import { commitReview, suspendForReview } from '../lib/panel/review';
import type { Note } from '../lib/run/observation';
import type { Services } from '../lib/services';
import { catchUp, type SessionCursor } from '../lib/session/catch-up';
import { observeDuring } from '../lib/session/observer';
import { getRun } from '../lib/store/runs/find';
import { sendNote } from '../lib/temporal/run-control';
import { runLongActivity } from './long-activity';
import type { WorkerServices } from './worker-services';

export async function beginReview(services: Services, cursor: SessionCursor): Promise<void> {
  await runLongActivity(services, async ({ reporter }) => {
    await suspendForReview(services.runtime, cursor.sessionId);
    await catchUp({ ...services, reporter }, cursor);
  });
}

/** Reads the run from the store: its plan and its review together can exceed Temporal's limit. */
export async function concludeReview(
  services: WorkerServices,
  cursor: SessionCursor,
): Promise<void> {
  const { runtime, store, feeds } = services;
  await runLongActivity(services, async ({ reporter, signal }) => {
    const deps = { ...services, reporter };
    const run = await getRun(store, cursor.runId);
    const commit = () => commitReview(runtime, run);
    if (!feeds.keepsHistory()) return observeDuring(deps, feeds, { ...cursor, signal }, commit);
    await commit();
    await catchUp(deps, cursor);
  });
}

/** Events come only from Temporal signals, so a workflow's own note is sent back to it as one. */
export async function reportNote({ temporal }: Services, runId: string, note: Note): Promise<void> {
  await sendNote(temporal, runId, note);
}
