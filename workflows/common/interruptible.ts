import { ActivityFailure, CancellationScope, isCancellation } from '@temporalio/workflow';

/**
 * Runs `step` until it ends, or until `interruption` resolves, which cancels it. Says whether the
 * step was interrupted.
 */
export async function interruptible(
  step: () => Promise<unknown>,
  interruption: () => Promise<unknown>,
): Promise<boolean> {
  const scope = new CancellationScope();
  const outer = CancellationScope.current();
  const stepping = scope.run(step);
  const waiting = scope.run(interruption);
  try {
    return await Promise.race([stepping.then(() => false), waiting.then(() => true)]);
  } finally {
    scope.cancel();
    await stepping.catch((error: unknown) => {
      // Once it is being cancelled, an activity that fails or loses its worker is not retried.
      const endedBadly =
        error instanceof ActivityFailure && error.retryState === 'CANCEL_REQUESTED';
      if (!(isCancellation(error) || endedBadly) || outer.consideredCancelled) throw error;
    });
  }
}
