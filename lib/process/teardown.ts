type Cleanup = () => unknown;

/**
 * Runs `start`, which registers cleanups through `defer`. They run once, in reverse order, on
 * `stop` or when `start` fails. A failed cleanup does not prevent the others.
 */
export async function withTeardown<T extends object>(
  start: (defer: (cleanup: Cleanup) => void) => Promise<T>,
): Promise<T & { stop: () => Promise<void> }> {
  const cleanups: Cleanup[] = [];
  async function runCleanups(): Promise<void> {
    const failures: unknown[] = [];
    for (const cleanup of cleanups.reverse()) {
      try {
        await cleanup();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }

  let stopped: Promise<void> | undefined;
  const stop = (): Promise<void> => (stopped ??= runCleanups());
  try {
    return { ...(await start((cleanup) => void cleanups.push(cleanup))), stop };
  } catch (error) {
    // The start error matters more than any cleanup error.
    await stop().catch(() => {});
    throw error;
  }
}
