import { commitReview, suspendForReview } from '../lib/panel/review';
import type { Note } from '../lib/run/observation';
import type { Services } from '../lib/services';
import { catchUp, type SessionCursor } from '../lib/session/catch-up';
import { getRun } from '../lib/store/runs/find';
import { sendNote } from '../lib/temporal/run-control';
import { runLongActivity } from './long-activity';

export async function beginReview(services: Services, cursor: SessionCursor): Promise<void> {
  await runLongActivity(services, async ({ reporter }) => {
    await suspendForReview(services.runtime, cursor.sessionId);
    await catchUp({ ...services, reporter }, cursor);
  });
}

/** Reads the run from the store: its plan and its review together can exceed Temporal's limit. */
export async function concludeReview(services: Services, cursor: SessionCursor): Promise<void> {
  await runLongActivity(services, async ({ reporter }) => {
    await commitReview(services.runtime, await getRun(services.store, cursor.runId));
    await catchUp({ ...services, reporter }, cursor);
  });
}

/** Events come only from Temporal signals, so a workflow's own note is sent back to it as one. */
export async function reportNote({ temporal }: Services, runId: string, note: Note): Promise<void> {
  await sendNote(temporal, runId, note);
}
