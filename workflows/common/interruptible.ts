import { CancellationScope } from '@temporalio/workflow';
import { wasCancelled } from './failures';

/**
 * Runs `step`, and cancels it if `interruption` resolves first. Returns whether it was interrupted.
 */
export async function interruptible(
  step: () => Promise<unknown>,
  interruption: () => Promise<unknown>,
): Promise<boolean> {
  const scope = new CancellationScope();
  const outer = CancellationScope.current();
  const stepDone = scope.run(step);
  const interrupted = scope.run(interruption);
  try {
    return await Promise.race([stepDone.then(() => false), interrupted.then(() => true)]);
  } finally {
    scope.cancel();
    await stepDone.catch((error: unknown) => {
      if (!wasCancelled(error) || outer.consideredCancelled) throw error;
    });
  }
}
