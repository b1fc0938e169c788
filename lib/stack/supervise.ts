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
  /** Aborts the first start. */
  signal?: AbortSignal;
}

/**
 * Temporal picks ports for its internal services, and sometimes another process binds one first.
 */
const FIRST_START_ATTEMPTS = 3;
const MAX_RESTART_DELAY_MS = 5000;
/** A process that lived this long is not in a crash loop, and is restarted at once. */
const STABLE_AFTER_MS = 5000;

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

  async function restartLoop(): Promise<void> {
    let crashes = 0;
    for (;;) {
      const since = Date.now();
      const exitReason = await Promise.race([current.ended, stopRequested]);
      if (signal.aborted) return current.stop();
      log.warn(
        `The embedded ${service.name} ${exitReason}; starting it again on ${service.address}`,
      );
      crashes = Date.now() - since > STABLE_AFTER_MS ? 0 : crashes + 1;
      try {
        await sleep(Math.min(50 * 2 ** crashes, MAX_RESTART_DELAY_MS), undefined, { signal });
        current = await launch(service, dataDir, signal);
        options.onReady(current.pid);
      } catch (error) {
        if (!signal.aborted) log.error(messageOf(error));
      }
    }
  }
  const supervising = restartLoop();

  return {
    stop() {
      stopping.abort();
      return supervising;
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
