type Undo = () => unknown;

/**
 * Runs `start`, which says through `defer` how to undo each thing that it starts. They are undone
 * once, last first, by `stop` or when `start` fails. One that fails does not hold up the rest.
 */
export async function withTeardown<T extends object>(
  start: (defer: (undo: Undo) => void) => Promise<T>,
): Promise<T & { stop: () => Promise<void> }> {
  const undos: Undo[] = [];
  async function undoAll(): Promise<void> {
    const failures: unknown[] = [];
    for (const undo of undos.reverse()) {
      try {
        await undo();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }

  let stopped: Promise<void> | undefined;
  const stop = (): Promise<void> => (stopped ??= undoAll());
  try {
    return { ...(await start((undo) => void undos.push(undo))), stop };
  } catch (error) {
    // Why it could not start matters more than any trouble in stopping.
    await stop().catch(() => {});
    throw error;
  }
}
