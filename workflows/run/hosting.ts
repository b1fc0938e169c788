import {
  ActivityCancellationType,
  CancelledFailure,
  condition,
  workflowInfo,
} from '@temporalio/workflow';
import { waitingPeople } from '../../lib/run/people';
import { AGENTS_IDLE, backtestPanelQueue, panelQueue } from '../../lib/temporal/contract';
import { longActivities } from '../common/activity-options';
import { unwrapActivityFailure } from '../common/failures';
import { interruptible } from '../common/interruptible';
import type { ScenarioRun } from './run';

/** For a shorter idle period, leaving the agents running is cheaper than restarting them. */
const IDLE_STOP_AFTER_MS = 5000;

/** A run whose agents are restarting goes ahead of queued runs, whose TTL has not started. */
const RESTART_PRIORITY = { priorityKey: 1 };

/** Resolves when a worker has a slot for the whole panel. Until then the run is `queued`. */
export async function hostAgents(run: ScenarioRun): Promise<void> {
  run.runInBackground(hostLoop(run));
  await condition(() => run.progress.status !== 'queued');
}

/**
 * Hosts the agents. While the run is suspended through Convene or waits for a person, stops them to
 * free the worker's slot, and restarts them when the session continues.
 */
async function hostLoop(run: ScenarioRun): Promise<void> {
  const { progress, header } = run;
  const hosted = header.plan.scenario.seats.filter(
    ({ kind }) => kind === 'hosted' || kind === 'built-in',
  );
  const summary = `Host ${hosted.map((seat) => seat.participantId).join(', ')}`.slice(0, 100);
  const queueOf = header.origin?.batchId ? backtestPanelQueue : panelQueue;
  const isSuspended = (): boolean => progress.status === 'suspended';
  const awaitsPeople = (): boolean => waitingPeople(progress).length > 0;

  for (let idleStopAfterMs = IDLE_STOP_AFTER_MS; !run.isOver;) {
    const activities = longActivities(summary, {
      taskQueue: queueOf(workflowInfo().taskQueue),
      // The next panel must not start while this one's agents are still alive.
      cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
      priority: progress.session && RESTART_PRIORITY,
    });
    const { admissionCount } = run;
    // A panel that is still waiting for a slot has not seen the latest ballot.
    const hasBeenAdmitted = (): boolean => run.admissionCount > admissionCount;
    const isIdle = (): boolean =>
      !run.isSuspendedByAgent && (isSuspended() || (awaitsPeople() && hasBeenAdmitted()));
    let hadTimeToRespond = true;
    /** The last message that the agents had seen when they were stopped. */
    let stoppedAtSequence: number | undefined;
    const wasIdleStopped = await interruptible(
      () =>
        activities.hostAgents(header).catch((error: unknown) => {
          hadTimeToRespond = hasAgentsIdleDetail(error);
          throw error;
        }),
      async () => {
        await waitUntilIdleFor(run, isIdle, idleStopAfterMs);
        // A suspension may have interrupted the agents, so they restart on resume even without a
        // new message.
        stoppedAtSequence = isSuspended() ? undefined : progress.lastSequence;
      },
    );
    if (!wasIdleStopped) return;
    // Agents that were down or still starting are restarted at once, and given twice as long.
    const stoppedTooEarly = !hadTimeToRespond && stoppedAtSequence !== undefined;
    idleStopAfterMs = stoppedTooEarly ? 2 * idleStopAfterMs : IDLE_STOP_AFTER_MS;
    if (stoppedTooEarly) continue;
    // The initiator may need only one of several ballots, so each ballot restarts the panel.
    const hasContinued = (): boolean =>
      !isSuspended() && progress.lastSequence !== stoppedAtSequence;
    // An agent may have suspended the session just as it was stopped.
    await condition(() => run.isOver || hasContinued() || run.isSuspendedByAgent);
  }
}

function hasAgentsIdleDetail(error: unknown): boolean {
  const cause = unwrapActivityFailure(error);
  return cause instanceof CancelledFailure && cause.details.includes(AGENTS_IDLE);
}

/** Resolves once `isIdle` has held, and the session has had no message, for `durationMs`. */
async function waitUntilIdleFor(
  { progress }: ScenarioRun,
  isIdle: () => boolean,
  durationMs: number,
): Promise<void> {
  for (;;) {
    await condition(isIdle);
    const sequence = progress.lastSequence;
    const hasActivity = (): boolean => !isIdle() || progress.lastSequence !== sequence;
    if (!(await condition(hasActivity, durationMs, { summary: 'Quiet before a rest' }))) return;
  }
}
