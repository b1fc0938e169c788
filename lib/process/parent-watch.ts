// Stops child processes when this process ends, even by SIGKILL. A shell reads a pipe whose other
// end only this process holds, so the shell sees the end of its input when this process is gone.
import { spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';
import type { Socket } from 'node:net';
import type { Writable } from 'node:stream';

/**
 * Each input line replaces the list of process groups, which starts as $3. At the end of the input,
 * the script sends the signal $1 to each group, and to each process whose resource limits match
 * the pattern $4. It then removes the folder $2. $2 and $4 are optional.
 */
const WATCH_SCRIPT = [
  'groups=$3',
  'while read -r line; do groups=$line; done',
  'for group in $groups; do kill -s "$1" -- "-$group"; done',
  // Repeated, because a process may start another between the search and its own end.
  '[ -z "$4" ] || for round in 1 2 3; do ' +
    'for file in $(grep -lsE "$4" /proc/[0-9]*/limits); do ' +
    'pid=${file#/proc/}; kill -s "$1" "${pid%/limits}"; done; done',
  '[ -z "$2" ] || rm -rf -- "$2"',
].join('; ');

/**
 * Starts a program whose process group gets SIGTERM when this process or the program ends. The
 * group is the program's own, so Ctrl-C reaches only this process, which chooses the stop order.
 */
export function spawnWithParentWatch(
  command: string,
  args: string[],
  { output, ...options }: Pick<SpawnOptions, 'cwd' | 'env'> & { output: number | 'pipe' },
): ChildProcess {
  // The watch starts before the program, inside its group, so the program is never unwatched.
  // `exec` gives the program the pid that `spawn` returns.
  const script = `(set -- TERM '' $$; ${WATCH_SCRIPT}) <&3 >/dev/null 2>&1 & exec "$@" 3<&-`;
  const child = spawn('/bin/sh', ['-c', script, 'convene', command, ...args], {
    ...options,
    detached: true,
    stdio: ['ignore', output, output, 'pipe'],
  });
  child.once('exit', () => child.stdio[3]?.destroy());
  return child;
}

interface ParentWatchOptions {
  /** Sent to every process group. The shell's name for the signal, without `SIG`. */
  signal: 'TERM' | 'KILL';
  /** Removed after the groups are signalled. Default: nothing is removed. */
  folder?: string;
  /** From `marksPattern`: these processes are signalled too. Default: only the groups. */
  marks?: string;
  /** Called when the shell cannot be started, which leaves the groups unwatched. */
  onError: (error: Error) => void;
}

interface ParentWatch {
  /** Replaces the list of watched process groups. */
  setGroups(groupIds: Iterable<number>): void;
  /** Has the same effect as the end of this process. */
  close(): void;
}

/** Watches many process groups with one shell (about 1 MB), which is restarted if it is killed. */
export function startParentWatch({
  signal,
  folder = '',
  marks = '',
  onError,
}: ParentWatchOptions): ParentWatch {
  let isOpen = true;
  let groups = '';
  let input: Writable | undefined;

  function sendGroups(): void {
    if (!isOpen) return;
    input ??= startShell();
    input.write(`${groups}\n`);
  }

  function startShell(): Writable {
    const script = `trap '' HUP INT TERM; ${WATCH_SCRIPT}`;
    const shell = spawn('/bin/sh', ['-c', script, 'convene-watchdog', signal, folder, '', marks], {
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
      env: { PATH: process.env.PATH },
    });
    shell.on('error', onError);
    shell.on('exit', (_code, killedBy) => {
      input = undefined;
      if (killedBy) sendGroups();
    });
    // A write fails when the shell was killed, which the `exit` listener handles.
    shell.stdin.on('error', () => undefined);
    shell.unref();
    return (shell.stdin as Socket).unref();
  }

  sendGroups();
  return {
    setGroups(groupIds) {
      groups = [...groupIds].join(' ');
      sendGroups();
    },
    close() {
      isOpen = false;
      input?.end();
    },
  };
}
