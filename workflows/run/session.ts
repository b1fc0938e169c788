import { condition, sleep } from '@temporalio/workflow';
import { sessionNotOpened } from '../../lib/run/ending';
import { localActivities, longActivities, RETRY_BOUNDED } from '../common/activity-options';
import { interruptible } from '../common/interruptible';
import type { Run, ScenarioRun } from './run';

/**
 * The observer starts before the session, to report its opening at once. If the session has not
 * opened after this long, the run is probably queued, and the observer exits until it opens.
 */
const QUEUED_AFTER_MS = 1000;

/**
 * A session that is silent for this long gets the idle observer, which rarely heartbeats, so that
 * thousands of waiting runs stay cheap. If its worker dies, another worker sends `wakeSignal`.
 */
const IDLE_AFTER_MS = 10_000;
const IDLE_HEARTBEAT_TIMEOUT = '1 hour';
const IDLE_OBSERVER_START_TIMEOUT = '10s';

/** The runtime's clock decides expiry, and may be slightly behind Temporal's. */
const RECHECK_TTL_MS = 1000;
/** The runtime expires a session that has been suspended for too long only when it is read. */
const RECHECK_SUSPENSION_MS = 60 * 60 * 1000;

/** Sends SessionStart and the kickoff. */
export async function openSession(run: ScenarioRun): Promise<void> {
  if (!run.isOpened) await localActivities('Open the session and kick off').openSession(run.header);
  run.isOpened = true;
}

/** Starts the observer, which reports what happens in the session through Temporal signals. */
export function observeSession(run: Run): void {
  run.runInBackground(observeLoop(run));
}

async function observeLoop(run: Run): Promise<void> {
  const activeObserver = longActivities('Observe the session');
  const idleObserver = longActivities('Observe the quiet session', {
    heartbeatTimeout: IDLE_HEARTBEAT_TIMEOUT,
  });
  const input = () => ({ ...run.cursor, isOpened: run.isOpened || !!run.progress.session });
  const opensWithinMs = run.hasScenario() ? QUEUED_AFTER_MS : undefined;

  // A run that already has a session has continued as new, and had no observer in between.
  for (let afterGap = !!run.progress.session; !run.isOver;) {
    await activeObserver.observeSession({
      ...input(),
      opensWithinMs,
      quietMs: IDLE_AFTER_MS,
      afterGap,
    });
    if (run.isOver) return;
    if (run.hasScenario() && !run.progress.session) {
      await condition(() => run.isOpened);
      continue;
    }
    afterGap = await interruptible(
      () => idleObserver.observeSession({ ...input(), isPatient: true }),
      () => waitForIdleObserverLoss(run),
    );
  }
}

async function waitForIdleObserverLoss(run: Run): Promise<void> {
  const { idleObserverStarts, wakeCount } = run;
  // The task may have gone to a worker that was already dead, which worker liveness cannot detect.
  const hasStarted = await condition(
    () => run.idleObserverStarts > idleObserverStarts,
    IDLE_OBSERVER_START_TIMEOUT,
    {
      summary: 'Wait for a watcher',
    },
  );
  if (hasStarted) await condition(() => run.wakeCount > wakeCount);
}

/** Holds a durable timer for the session's deadline. The timer is paused during a suspension. */
export async function enforceTtl(run: Run): Promise<void> {
  const { progress, header } = run;
  const activities = longActivities('Check the overdue session', { retry: RETRY_BOUNDED });
  // Used until the session is seen. External agents have this long to open it.
  const assumedDeadline = Date.now() + header.plan.descriptor.session.ttlMs;
  const deadline = (): number =>
    progress.status === 'suspended'
      ? Infinity
      : (progress.session?.expiresAtUnixMs ?? assumedDeadline);

  const recheckIntervalMs = Math.min(
    Math.max(header.plan.scenario?.maxSuspendMs || Infinity, RECHECK_TTL_MS),
    RECHECK_SUSPENSION_MS,
  );

  for (let minWaitMs = 1; !run.isOver;) {
    const due = deadline();
    const hasDeadlineMoved = (): boolean =>
      run.isOver || Math.abs(deadline() - due) > RECHECK_TTL_MS;
    if (due === Infinity) {
      const isResumed = await condition(
        () => run.isOver || deadline() !== Infinity,
        recheckIntervalMs,
        {
          summary: 'Suspension',
        },
      );
      if (!isResumed) await activities.settleSession(run.cursor);
      continue;
    }
    const timer = () => sleep(Math.max(due - Date.now(), minWaitMs), { summary: 'Session TTL' });
    if (await interruptible(timer, () => condition(hasDeadlineMoved))) continue;

    if (!progress.session && !run.hasScenario()) return run.stop(sessionNotOpened(header));
    await activities.settleSession(run.cursor);
    minWaitMs = RECHECK_TTL_MS;
  }
}
