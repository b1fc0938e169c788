import { previewNotification, type Occasion } from '../notifications';
import type { ActionContent } from '../records/action';
import { REVIEW_REMINDED } from '../run/panel/review';
import type { StoredRun } from '../run/record';
import type { ActionRow } from '../store/actions';
import { messageOf } from '../util/errors';
import { renderAction } from './render';

export const occasionOf = ({ event }: ActionRow): Occasion =>
  event === REVIEW_REMINDED ? 'reminded' : 'requested';

/** What the row sends, or why that cannot be evaluated. It depends on the run alone. */
export function renderContent(run: StoredRun, row: ActionRow): ActionContent & { error?: string } {
  try {
    return row.kind === 'action'
      ? { request: renderAction(run, row.position) }
      : { message: previewNotification(run, row.position, occasionOf(row)) };
  } catch (error) {
    return { error: messageOf(error) };
  }
}
