import { CancellationScope, condition } from '@temporalio/workflow';
import {
  isReviewOpen,
  REVIEW_REMINDED,
  REVIEW_TIMED_OUT,
  reviewNote,
} from '../../lib/run/panel/review';
import { longActivities, shortActivities } from '../common/activity-options';
import { interruptible } from '../common/interruptible';
import type { Run } from './run';

/** Runs `steps`, and cancels them if the panel asks for a review. */
export async function untilReview(run: Run, steps: () => Promise<void>): Promise<void> {
  const { header, progress } = run;
  if (!header.plan.scenario?.panel?.review) return steps();
  if (progress.review) return;
  // The observer must have reported the SessionStart, or it would be recorded only at the end.
  const isRequested = (): boolean => !!progress.review && run.isOpened && progress.lastSequence > 0;
  await interruptible(steps, () => condition(isRequested));
}

/** Waits for a person, with only a timer running, and then commits the review's result. */
export async function holdReview(run: Run): Promise<void> {
  const { header, progress } = run;
  if (!progress.review) return;
  const start = Date.parse(progress.review.requestedAt);
  const deadline = Date.parse(progress.review.expiresAt);
  const hasEnded = (): boolean => !isReviewOpen(progress.review);

  async function reportIfOpenAt(time: number, type: string, summary: string): Promise<void> {
    if (await condition(hasEnded, Math.max(time - Date.now(), 1), { summary })) return;
    const note = reviewNote(header.runId, type);
    // The note may end the run before its activity has returned.
    await CancellationScope.nonCancellable(() =>
      shortActivities(summary).reportNote(header.runId, note),
    );
  }

  if (!hasEnded()) await longActivities('Suspend the session').beginReview(run.cursor);
  if (!progress.review.remindedAt && Date.now() < deadline)
    await reportIfOpenAt((start + deadline) / 2, REVIEW_REMINDED, 'Remind the reviewers');
  await reportIfOpenAt(deadline, REVIEW_TIMED_OUT, "Review's deadline");

  // The answer and its audit entry are stored before anything is committed.
  await condition(() => hasEnded() && run.recorder.isUpToDate);
  if (progress.tallied && !run.isOver)
    await longActivities('Commit the reviewed decision').concludeReview(run.cursor);
}
