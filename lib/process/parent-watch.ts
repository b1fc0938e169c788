import { spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';

/**
 * The subshell blocks on a pipe whose other end only we hold. It wakes when we are gone, however
 * we went, and ends its process group. `exec` leaves the program with the pid that we were told.
 */
const TETHER = '(read _ <&3; kill 0) >/dev/null 2>&1 & exec "$@" 3<&-';

/**
 * Starts a program that does not outlive this process. It leads a process group of its own, so
 * Ctrl-C reaches us alone, and we choose the order in which things stop.
 */
export function spawnTethered(
  command: string,
  args: string[],
  { output, ...options }: Pick<SpawnOptions, 'cwd' | 'env'> & { output: number | 'pipe' },
): ChildProcess {
  const child = spawn('/bin/sh', ['-c', TETHER, 'convene', command, ...args], {
    ...options,
    detached: true,
    stdio: ['ignore', output, output, 'pipe'],
  });
  child.once('exit', () => child.stdio[3]?.destroy());
  return child;
}
