import {
  ActivityCancellationType,
  CancelledFailure,
  condition,
  workflowInfo,
} from '@temporalio/workflow';
import { waitingPeople } from '../../lib/run/people';
import { HAD_ITS_SAY, panelQueue } from '../../lib/temporal/contract';
import { atLength } from '../common/activity-options';
import { unwrapActivityFailure } from '../common/failures';
import { interruptible } from '../common/interruptible';
import type { ScenarioRun } from './run';

/** A short pause is cheaper to sit out than to restart the agents after. */
const REST_AFTER_MS = 5000;

/** A run that has rested is ahead of queued ones, whose TTL has yet to begin. */
const BACK_FROM_REST = { priorityKey: 1 };

/** Resolves when a worker has room for the whole panel. Until then the run is `queued`. */
export async function hostAgents(run: ScenarioRun): Promise<void> {
  run.alongside(keepHosted(run));
  await condition(() => run.progress.status !== 'queued');
}

/** Agents that can do nothing for now are stopped, which frees their place for another run. */
async function keepHosted(run: ScenarioRun): Promise<void> {
  const { progress, header } = run;
  const hosted = header.plan.scenario.seats.filter(({ kind }) => kind === 'hosted');
  const summary = `Host ${hosted.map((seat) => seat.participantId).join(', ')}`.slice(0, 100);
  const isSuspended = (): boolean => progress.status === 'suspended';
  const awaitsPeople = (): boolean => waitingPeople(progress).length > 0;

  for (let restAfterMs = REST_AFTER_MS; !run.isOver;) {
    const activities = atLength(summary, {
      taskQueue: panelQueue(workflowInfo().taskQueue),
      // The next panel must not start while this one's agents are still alive.
      cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
      priority: progress.session && BACK_FROM_REST,
    });
    const { admissions } = run;
    // A panel that is still waiting for a place has not seen the latest ballot.
    const hasBeenAdmitted = (): boolean => run.admissions > admissions;
    const isIdle = (): boolean => isSuspended() || (awaitsPeople() && hasBeenAdmitted());
    let hadItsSay = true;
    /** How much of the session the agents had answered when they came to rest. */
    let restedAt: number | undefined;
    const isResting = await interruptible(
      () =>
        activities.hostAgents(header).catch((error: unknown) => {
          hadItsSay = saysHadItsSay(error);
          throw error;
        }),
      async () => {
        await quietWhile(run, isIdle, restAfterMs);
        // Agents that were stopped by a suspension may have been in the middle of something.
        restedAt = isSuspended() ? undefined : progress.lastSequence;
      },
    );
    if (!isResting) return;
    // Agents that were down or still starting get another turn, and a longer one.
    const wasCutShort = !hadItsSay && restedAt !== undefined;
    restAfterMs = wasCutShort ? 2 * restAfterMs : REST_AFTER_MS;
    if (wasCutShort) continue;
    // One ballot of several may be all that the initiator needs, so each wakes the panel.
    await condition(() => run.isOver || (!isSuspended() && progress.lastSequence !== restedAt));
  }
}

function saysHadItsSay(error: unknown): boolean {
  const cause = unwrapActivityFailure(error);
  return cause instanceof CancelledFailure && cause.details.includes(HAD_ITS_SAY);
}

/** Resolves once `isIdle` has held, and the session has been silent, for `forMs`. */
async function quietWhile(
  { progress }: ScenarioRun,
  isIdle: () => boolean,
  forMs: number,
): Promise<void> {
  for (;;) {
    await condition(isIdle);
    const heard = progress.lastSequence;
    const isStirred = (): boolean => !isIdle() || progress.lastSequence !== heard;
    if (!(await condition(isStirred, forMs, { summary: 'Quiet before a rest' }))) return;
  }
}
