// Keeps a panel of hundreds of agents from stopping the worker, or the machine.
import { freemem } from 'node:os';
import { setImmediate as nextLoop } from 'node:timers/promises';
import type { BootstrapDocument } from './bootstrap';

const LARGE_PANEL = 50;
const MIN_FREE_MIB = 512;

let lastTurn: Promise<unknown> = Promise.resolve();

/** Resolves for one caller in each turn of the event loop, so that requests are served in between. */
export function waitForTurn(): Promise<unknown> {
  return (lastTurn = lastTurn.then(() => nextLoop()));
}

export function isLargePanel({ participants }: BootstrapDocument): boolean {
  return participants.length > LARGE_PANEL;
}

/** Why a large panel may start no more processes, if so. Only Linux says how much memory is usable. */
export function memoryShortage(): string | undefined {
  const freeMib = Math.floor(freemem() / 2 ** 20);
  if (process.platform !== 'linux' || freeMib >= MIN_FREE_MIB) return undefined;
  return (
    `cannot be started: only ${freeMib} MiB of memory are left. In a panel this large, ` +
    'make the agents resident (host.resident), or host them elsewhere'
  );
}
