import { condition, sleep } from '@temporalio/workflow';
import { neverOpened } from '../../lib/run/ending';
import { atLength, FOR_A_WHILE, locally } from '../common/activity-options';
import { interruptible } from '../common/interruptible';
import type { Run, ScenarioRun } from './run';

/** The observer is there before the session, to report it at once. It does not wait in a queue. */
const QUEUED_AFTER_MS = 1000;

/**
 * A session that falls quiet for this long gets an observer that beats rarely, so that thousands
 * of waiting runs cost next to nothing. If its worker dies, the workers' roll call wakes the run.
 */
const QUIET_AFTER_MS = 10_000;
const PATIENT_HEARTBEAT_TIMEOUT = '1 hour';
const WATCH_BEGINS_WITHIN = '10s';

/** The runtime's clock decides, and it may be a little behind Temporal's. */
const RECHECK_TTL_MS = 1000;
/** The runtime expires a session that has been suspended for too long only when asked about it. */
const RECHECK_SUSPENSION_MS = 60 * 60 * 1000;

/** Sends SessionStart and the kickoff. */
export async function openSession(run: ScenarioRun): Promise<void> {
  if (!run.isOpened) await locally('Open the session and kick off').openSession(run.header);
  run.isOpened = true;
}

/** From now on, what happens in the session reaches the run as signals. */
export function observeSession(run: Run): void {
  run.alongside(keepObserving(run));
}

async function keepObserving(run: Run): Promise<void> {
  const alert = atLength('Observe the session');
  const patient = atLength('Observe the quiet session', {
    heartbeatTimeout: PATIENT_HEARTBEAT_TIMEOUT,
  });
  const order = () => ({ ...run.cursor, isOpened: run.isOpened || !!run.progress.session });
  const opensWithinMs = run.hasScenario() ? QUEUED_AFTER_MS : undefined;

  // A run that begins with a session has been continued, and was unwatched meanwhile.
  for (let afterGap = !!run.progress.session; !run.isOver;) {
    await alert.observeSession({ ...order(), opensWithinMs, quietMs: QUIET_AFTER_MS, afterGap });
    if (run.isOver) return;
    if (run.hasScenario() && !run.progress.session) {
      await condition(() => run.isOpened);
      continue;
    }
    afterGap = await interruptible(
      () => patient.observeSession({ ...order(), isPatient: true }),
      () => untilUnwatched(run),
    );
  }
}

async function untilUnwatched(run: Run): Promise<void> {
  const { watches, wakeUps } = run;
  // The task may have gone to a worker that was already dead, which no roll call would show.
  const hasBegun = await condition(() => run.watches > watches, WATCH_BEGINS_WITHIN, {
    summary: 'Wait for a watcher',
  });
  if (hasBegun) await condition(() => run.wakeUps > wakeUps);
}

/** Holds a durable timer for the session's deadline, which stands still while it is suspended. */
export async function enforceTtl(run: Run): Promise<void> {
  const { progress, header } = run;
  const activities = atLength('Check the overdue session', { retry: FOR_A_WHILE });
  // Before a session is seen: for agents elsewhere, this is how long they have to open it.
  const assumedDeadline = Date.now() + header.plan.descriptor.session.ttlMs;
  const deadline = (): number =>
    progress.status === 'suspended'
      ? Infinity
      : (progress.session?.expiresAtUnixMs ?? assumedDeadline);

  const askEveryMs = Math.min(
    Math.max(header.plan.scenario?.maxSuspendMs || Infinity, RECHECK_TTL_MS),
    RECHECK_SUSPENSION_MS,
  );

  for (let leastWait = 1; !run.isOver;) {
    const due = deadline();
    const isMoved = (): boolean => run.isOver || Math.abs(deadline() - due) > RECHECK_TTL_MS;
    if (due === Infinity) {
      const isResumed = await condition(() => run.isOver || deadline() !== Infinity, askEveryMs, {
        summary: 'Suspension',
      });
      if (!isResumed) await activities.settleSession(run.cursor);
      continue;
    }
    const timer = () => sleep(Math.max(due - Date.now(), leastWait), { summary: 'Session TTL' });
    if (await interruptible(timer, () => condition(isMoved))) continue;

    if (!progress.session && !run.hasScenario()) return run.stop(neverOpened(header));
    await activities.settleSession(run.cursor);
    leastWait = RECHECK_TTL_MS;
  }
}
