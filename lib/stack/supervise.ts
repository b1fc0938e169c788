import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../config/log';
import { messageOf } from '../util/errors';
import { launch, type EmbeddedService, type ServiceProcess } from './service-process';

interface SuperviseOptions {
  dataDir: string;
  log: Logger;
  /** Called whenever the service has become ready, at first and after each restart. */
  onReady(pid: number): void;
  /** Gives up the first start. */
  signal?: AbortSignal;
}

/** Temporal picks ports for its inner services, and now and then another process is quicker. */
const FIRST_START_ATTEMPTS = 3;
const MAX_PAUSE_MS = 5000;
/** A process that lived this long is not in a crash loop, and is restarted at once. */
const STEADY_AFTER_MS = 5000;

/** Starts the service, and starts it again on the same ports whenever it ends, until `stop`. */
export async function supervise(
  service: EmbeddedService,
  options: SuperviseOptions,
): Promise<{ stop(): Promise<void> }> {
  const { dataDir, log } = options;
  const stopping = new AbortController();
  const { signal } = stopping;
  let current = await firstStart(service, options);
  options.onReady(current.pid);

  const stopRequested = once(signal, 'abort').then(() => 'stop');

  async function keepAlive(): Promise<void> {
    let setbacks = 0;
    for (;;) {
      const since = Date.now();
      const how = await Promise.race([current.ended, stopRequested]);
      if (signal.aborted) return current.stop();
      log.warn(`The embedded ${service.name} ${how}; starting it again on ${service.address}`);
      setbacks = Date.now() - since > STEADY_AFTER_MS ? 0 : setbacks + 1;
      try {
        await sleep(Math.min(50 * 2 ** setbacks, MAX_PAUSE_MS), undefined, { signal });
        current = await launch(service, dataDir, signal);
        options.onReady(current.pid);
      } catch (error) {
        if (!signal.aborted) log.error(messageOf(error));
      }
    }
  }
  const watching = keepAlive();

  return {
    stop() {
      stopping.abort();
      return watching;
    },
  };
}

async function firstStart(
  service: EmbeddedService,
  { dataDir, signal }: SuperviseOptions,
): Promise<ServiceProcess> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await launch(service, dataDir, signal);
    } catch (error) {
      if (attempt === FIRST_START_ATTEMPTS || signal?.aborted) throw error;
    }
  }
}
