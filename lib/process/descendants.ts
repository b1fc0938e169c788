// Finds a process's descendants on Linux, by a mark that they inherit. A descendant can leave its
// process group, outlive its parent and start with an empty environment, as an MCP stdio server
// does. It still inherits resource limits, so the mark is a unique soft RLIMIT_LOCKS, which the
// kernel does not enforce.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';

const MARK_LINE = /^Max file locks +(\d{18}) /m;
const SERIAL_DIGITS = 8;
/** A search reads a file of every process, so a busy worker searches for many marks at once. */
const SEARCH_INTERVAL_MS = 200;
/** A process may start another between the search and its own end. */
const MAX_KILL_ROUNDS = 10;

/** The marks of one owner: 18 digits, of which the first ten are the owner's. */
export interface Marks {
  /** Undefined where processes cannot be marked. */
  next(): string | undefined;
  /** Kills the processes that have this mark, at once or within `SEARCH_INTERVAL_MS`. */
  kill(mark: string): void;
}

/** `owner` must be unique on this machine. */
export function createMarks(owner: string): Marks {
  const prefix = markPrefix(owner);
  const pending = new Set<string>();
  let serial = 0;
  let timer: NodeJS.Timeout | undefined;

  function killPending(): void {
    timer = undefined;
    if (pending.size === 0) return;
    killMarked((mark) => pending.has(mark));
    pending.clear();
    timer = setTimeout(killPending, SEARCH_INTERVAL_MS).unref();
  }
  return {
    next() {
      serial = (serial + 1) % 10 ** SERIAL_DIGITS;
      return canMark() ? prefix + `${serial}`.padStart(SERIAL_DIGITS, '0') : undefined;
    },
    kill(mark) {
      pending.add(mark);
      timer ??= setTimeout(killPending).unref();
    },
  };
}

/** Matches the line of `/proc/<pid>/limits` with any of the owner's marks, for `grep -E`. */
export function marksPattern(owner: string): string {
  return `^Max file locks +${markPrefix(owner)}[0-9]{${SERIAL_DIGITS}} `;
}

/** Kills every process that has one of the owner's marks. */
export function killAllMarked(owner: string): void {
  const prefix = markPrefix(owner);
  if (canMark()) killMarked((mark) => mark.startsWith(prefix));
}

/** The command that runs a program with a mark. The program keeps the pid that `spawn` returns. */
export function withMark(mark: string, command: string, args: string[]): [string, string[]] {
  return [PRLIMIT, [`--locks=${mark}:`, '--', command, ...args]];
}

/** From util-linux. Node cannot set a resource limit itself. */
const PRLIMIT = '/usr/bin/prlimit';
let isSupported: boolean | undefined;

function canMark(): boolean {
  if (isSupported !== undefined) return isSupported;
  const probe = withMark('1'.repeat(18), 'cat', ['/proc/self/limits']);
  return (isSupported = MARK_LINE.test(spawnSync(...probe, { encoding: 'utf8' }).stdout ?? ''));
}

function markPrefix(owner: string): string {
  const hash = createHash('sha256').update(owner).digest().readUIntBE(0, 6);
  return `${1e9 + (hash % 9e9)}`;
}

function killMarked(isWanted: (mark: string) => boolean): void {
  const seen = new Set<number>();
  for (let round = 0, hasKilled = true; hasKilled && round < MAX_KILL_ROUNDS; round++) {
    hasKilled = false;
    for (const pid of readdirSync('/proc').map(Number)) {
      if (!pid || seen.has(pid)) continue;
      seen.add(pid);
      try {
        const mark = MARK_LINE.exec(readFileSync(`/proc/${pid}/limits`, 'utf8'))?.[1];
        if (mark && isWanted(mark)) hasKilled = process.kill(pid, 'SIGKILL');
      } catch {
        // The process has ended, or belongs to another user.
      }
    }
  }
}
