import { readAskedCase } from '../approvals/ballot-case';
import { getRecipient, previewNotification, type Topic } from '../notifications';
import type { ActionContent } from '../records/action';
import { REVIEW_REMINDED } from '../run/panel/review';
import type { StoredRun } from '../run/record';
import type { ActionRow } from '../store/actions';
import type { Store } from '../store/store';
import { messageOf } from '../util/errors';
import { renderAction } from './render';

export async function readTopic(store: Store, run: StoredRun, row: ActionRow): Promise<Topic> {
  const { seat } = getRecipient(run, row.position);
  if (seat) return readAskedCase(store, run, seat);
  return row.event === REVIEW_REMINDED ? 'reminded' : 'requested';
}

/** What the row sends, or why that cannot be evaluated. It depends on the run alone. */
export async function renderContent(
  store: Store,
  run: StoredRun,
  row: ActionRow,
): Promise<ActionContent & { error?: string }> {
  // A failure of the store is thrown, so that the attempt is retried.
  const topic = row.kind === 'notification' && (await readTopic(store, run, row));
  try {
    return topic
      ? { message: previewNotification(run, row.position, topic) }
      : { request: renderAction(run, row.position) };
  } catch (error) {
    return { error: messageOf(error) };
  }
}
