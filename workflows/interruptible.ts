import { CancellationScope, condition, isCancellation } from '@temporalio/workflow';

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
      if (!isCancellation(error) || outer.consideredCancelled) throw error;
    });
  }
}

/** Resolves once `holds` has been true for `ms` on end. */
export async function holdsFor(holds: () => boolean, ms: number): Promise<void> {
  do await condition(holds);
  while (await condition(() => !holds(), ms));
}
