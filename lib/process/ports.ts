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

/** Below the range that outgoing connections draw on: one could take a restarting service's port. */
const SPARE_PORTS = [20_000, 32_000] as const;

/**
 * The first free port of those preferred, else a spare one. Other stacks pass it over until it is
 * released, even while nothing listens on it: before the service is up, and while it restarts.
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
    const answer = (listening: boolean) => (): void => {
      socket.destroy();
      resolve(listening);
    };
    socket.on('connect', answer(true)).on('error', answer(false)).on('timeout', answer(false));
  });
}

/** The port that ends a `host:port` or a URL without a path. */
export function portOf(address: string | undefined): number | undefined {
  const port = Number(/:(\d+)\/?$/.exec(address ?? '')?.[1]);
  return port > 0 && port <= 65_535 ? port : undefined;
}
