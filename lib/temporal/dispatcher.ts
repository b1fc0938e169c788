// The loop that turns stored rows into delivery workflows, for webhooks and for actions.
import { WorkflowExecutionAlreadyStartedError } from '@temporalio/client';
import type { Logger } from '../config/log';

export interface Dispatcher {
  /** Call after storing events. Returns at once. */
  notify(): void;
  stop(): Promise<void>;
}

/** A sweep finds the work that another process stored or left undispatched. */
const SWEEP_INTERVAL_MS = 1000;

/** Calls `dispatch` at each sweep and each `notify`, one call at a time, until it has no more. */
export function startDispatchLoop(
  log: Logger,
  dispatch: () => Promise<{ hasMore: boolean }>,
): Dispatcher {
  let [isDue, isStopped] = [false, false];
  let draining: Promise<void> | undefined;

  async function drain(): Promise<void> {
    while (isDue && !isStopped) {
      isDue = false;
      const { hasMore } = await dispatch();
      isDue ||= hasMore;
    }
  }

  function sweep(): void {
    isDue = true;
    draining ??= drain()
      .catch((err: unknown) => log.info({ err }, 'could not start deliveries; will try again'))
      .finally(() => (draining = undefined));
  }

  const timer = setInterval(sweep, SWEEP_INTERVAL_MS).unref();
  sweep();
  return {
    notify: sweep,
    async stop() {
      isStopped = true;
      clearInterval(timer);
      await draining;
    },
  };
}

export function ignoreAlreadyStarted(error: unknown): void {
  if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
}
