import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { packageRoot } from '../../lib/config/paths';
import { spawnWithParentWatch } from '../../lib/process/parent-watch';
import { identityOf } from '../../lib/process/process-identity';

export interface TestProcess {
  pid: number;
  /** Its stdout and stderr so far. */
  output(): string;
  /** The exit code, or the signal that ended it. */
  exited: Promise<number | string>;
  /** When it ended. `exited` also waits for its children to close its output. */
  endedAt: Promise<number>;
  /** Waits for output that matches. Fails with the output if the process ends first. */
  waitFor(pattern: RegExp): Promise<RegExpExecArray>;
  /** Sends a signal to this process, not its children, and waits for the exit. */
  kill(signal?: NodeJS.Signals): Promise<number | string>;
}

/** Starts a Node program that is killed when the test process exits. */
export function startNode(args: string[], env: NodeJS.ProcessEnv, cwd = packageRoot): TestProcess {
  return startProgram(process.execPath, args, env, cwd);
}

/** The same for any program. */
export function startProgram(
  program: string,
  args: string[],
  env: NodeJS.ProcessEnv,
  cwd = packageRoot,
): TestProcess {
  const child = spawnWithParentWatch(program, args, { cwd, env, output: 'pipe' });
  let output = '';
  let hasEnded = false;
  for (const stream of [child.stdout!, child.stderr!]) {
    stream.setEncoding('utf8').on('data', (text) => (output += text));
  }
  const exited = new Promise<number | string>((resolve) => {
    child.once('close', (code, signal) => {
      hasEnded = true;
      resolve(code ?? signal!);
    });
  });
  return {
    pid: child.pid!,
    output: () => output,
    exited,
    endedAt: new Promise((resolve) => child.once('exit', () => resolve(Date.now()))),
    waitFor: (pattern) =>
      until(() => {
        const match = pattern.exec(output);
        if (!match && hasEnded) throw new Error(`It ended without printing ${pattern}:\n${output}`);
        return match;
      }),
    kill(signal = 'SIGKILL') {
      child.kill(signal);
      return exited;
    },
  };
}

/** The built `convene` command. */
export function startConvene(args: string[], env: NodeJS.ProcessEnv, cwd?: string): TestProcess {
  return startNode([path.join(packageRoot, 'bin/convene.js'), ...args], env, cwd);
}

/** Polls until `check` returns a truthy value. Use it only when there is no event to wait for. */
export async function until<T>(
  check: () => T | Promise<T>,
): Promise<Exclude<T, false | null | undefined>> {
  const deadline = Date.now() + 110_000;
  while (Date.now() < deadline) {
    const result = await check();
    if (result) return result as Exclude<T, false | null | undefined>;
    await sleep(20);
  }
  throw new Error(`This never came true: ${check}`);
}

export const isAlive = (pid: number): boolean => identityOf(pid) !== undefined;

/** The children of a process, theirs, and so on. */
export function descendantsOf(pid: number): number[] {
  const rows = execFileSync('ps', ['-A', '-o', 'pid=,ppid='], { encoding: 'utf8' })
    .trim()
    .split('\n')
    .map((row) => row.trim().split(/\s+/).map(Number));
  const below = (parent: number): number[] =>
    rows.filter(([, ppid]) => ppid === parent).flatMap(([child]) => [child!, ...below(child!)]);
  return below(pid);
}

/** The processes started for a single run, found by MACP_RUN_ID in their environment. */
export function agentPids(runId: string): number[] {
  const withEnvironment = process.platform === 'darwin' ? ['-E'] : ['e'];
  const table = execFileSync('ps', ['ax', '-ww', '-o', 'pid=,command=', ...withEnvironment], {
    encoding: 'utf8',
    maxBuffer: Infinity,
  });
  const rows = table.split('\n').filter((row) => row.includes(`MACP_RUN_ID=${runId}`));
  return rows.map((row) => parseInt(row));
}
