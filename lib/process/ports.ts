import { randomInt } from 'node:crypto';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { tryLock } from './lock';

export const LOOPBACK = '127.0.0.1';

export interface PortClaim {
  port: number;
  release(): void;
}

/**
 * Below the ephemeral range, where an outgoing connection could take a restarting service's port.
 */
const SPARE_PORTS = [20_000, 32_000] as const;

/**
 * Reserves the first free preferred port, else a random spare one. Other stacks skip the port until
 * it is released, even while nothing listens on it, as during a service's start or restart.
 */
export async function claimPort(...preferred: (number | undefined)[]): Promise<PortClaim> {
  for (;;) {
    const port = preferred.length > 0 ? preferred.shift() : randomInt(...SPARE_PORTS);
    if (port === undefined) continue;
    const release = tryLock(path.join(tmpdir(), `convene-ports-${process.getuid?.()}`, `${port}`));
    if (!release) continue;
    if (await isFree(port)) return { port, release };
    release();
  }
}

/** macOS lets a loopback address be bound beside a listener on all addresses, hence both checks. */
async function isFree(port: number): Promise<boolean> {
  const bindable = await new Promise<boolean>((resolve) => {
    const probe = createServer((socket) => socket.destroy());
    probe.once('error', () => resolve(false));
    probe.listen(port, LOOPBACK, () => probe.close(() => resolve(true)));
  });
  return bindable && (process.platform === 'linux' || !(await isListening(`${LOOPBACK}:${port}`)));
}

/** Whether something accepts connections at `host:port`. */
export function isListening(address: string): Promise<boolean> {
  const host = address.slice(0, address.lastIndexOf(':')).replace(/^\[|\]$/g, '');
  const port = portOf(address);
  if (port === undefined) return Promise.resolve(false);
  return new Promise((resolve) => {
    const socket = connect({ host, port, timeout: 3000 });
    const finish = (listening: boolean) => (): void => {
      socket.destroy();
      resolve(listening);
    };
    socket.on('connect', finish(true)).on('error', finish(false)).on('timeout', finish(false));
  });
}

/** The port at the end of a `host:port`, or of a URL without a path. */
export function portOf(address: string | undefined): number | undefined {
  const port = Number(/:(\d+)\/?$/.exec(address ?? '')?.[1]);
  return port > 0 && port <= 65_535 ? port : undefined;
}
