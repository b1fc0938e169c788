import { once } from 'node:events';
import { setFlagsFromString } from 'node:v8';

/** Under `npm start` one Ctrl-C arrives twice: from the terminal, and passed on by npm. */
const DUPLICATE_SIGNAL_MS = 1000;

/** A worker cannot drain while Temporal is unreachable. Supervisors commonly wait 30 s. */
const SHUTDOWN_TIMEOUT_MS = 25_000;

/** Aborts on Ctrl-C, SIGTERM or a closed terminal. A later second signal exits immediately. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  let firstAt: number | undefined;
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(name, () => {
      firstAt ??= Date.now();
      if (Date.now() - firstAt > DUPLICATE_SIGNAL_MS) process.exit(130);
      controller.abort();
    });
  }
  return controller.signal;
}

/** Starts a service, waits for a stop signal, then stops the service and exits. */
export async function serveUntilStopped(
  start: (signal: AbortSignal) => Promise<{ stop(): Promise<void> }>,
): Promise<never> {
  // V8 would let a busy server's heap grow to four times what is in use before collecting.
  setFlagsFromString('--heap-growing-percent=25');
  const signal = stopSignal();
  const stopRequested = once(signal, 'abort').then(() =>
    setTimeout(forceExit, SHUTDOWN_TIMEOUT_MS),
  );
  const service = await start(signal).catch((error: unknown) => {
    if (signal.aborted) process.exit(130);
    throw error;
  });
  await stopRequested;
  console.error('Stopping. Press Ctrl-C again to quit without waiting.');
  await service.stop();
  process.exit(0);
}

function forceExit(): never {
  console.error(
    `Could not stop in order within ${SHUTDOWN_TIMEOUT_MS / 1000} s, so quitting. ` +
      'Runs in flight go on when a worker is back.',
  );
  process.exit(1);
}
