import { once } from 'node:events';

/** Under `npm start` one Ctrl-C arrives twice: from the terminal, and passed on by npm. */
const ECHO_MS = 1000;

/** A worker cannot drain while Temporal does not answer. Supervisors commonly wait 30 s. */
const STOP_WITHIN_MS = 25_000;

/** Aborts on Ctrl-C, SIGTERM or a closed terminal. Another one, later, exits without waiting. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  let firstAt: number | undefined;
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(name, () => {
      firstAt ??= Date.now();
      if (Date.now() - firstAt > ECHO_MS) process.exit(130);
      controller.abort();
    });
  }
  return controller.signal;
}

/** Starts something, lets it serve until it is told to stop, stops it and exits. */
export async function serveUntilStopped(
  start: (signal: AbortSignal) => Promise<{ stop(): Promise<void> }>,
): Promise<never> {
  const signal = stopSignal();
  const stopRequested = once(signal, 'abort').then(() => setTimeout(giveUp, STOP_WITHIN_MS));
  const serving = await start(signal).catch((error: unknown) => {
    if (signal.aborted) process.exit(130);
    throw error;
  });
  await stopRequested;
  console.error('Stopping. Press Ctrl-C again to quit without waiting.');
  await serving.stop();
  process.exit(0);
}

function giveUp(): never {
  console.error(
    `Could not stop in order within ${STOP_WITHIN_MS / 1000} s, so quitting. ` +
      'Runs in flight go on when a worker is back.',
  );
  process.exit(1);
}
