import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { availableParallelism, loadavg } from 'node:os';

/** Reads `/proc/<pid>/<name>`. Undefined outside Linux, or if the process has ended. */
export function readProcessFile(pid: number, name: string): string | undefined {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch {
    return undefined;
  }
}

/** Resident memory, or 0 for a process that is gone. */
export function memoryMb(pid: number): number {
  if (process.platform === 'linux') {
    return Number(/VmRSS:\s*(\d+)/.exec(readProcessFile(pid, 'status') ?? '')?.[1] ?? 0) / 1024;
  }
  try {
    return Number(execFileSync('ps', ['-o', 'rss=', '-p', `${pid}`], { encoding: 'utf8' })) / 1024;
  } catch {
    return 0;
  }
}

/**
 * Calls `onTimeout` after `timeoutMs`, and returns a cancel function. Time that the process spends
 * waiting for a CPU is not counted, so that an overloaded machine does not time out a healthy
 * agent.
 */
export function startupTimer(pid: number, timeoutMs: number, onTimeout: () => void): () => void {
  const started = performance.now();
  let timer = setTimeout(check, timeoutMs);
  function check(): void {
    const elapsed = performance.now() - started;
    const remaining = timeoutMs - (elapsed - cpuWaitMs(pid, elapsed));
    if (remaining <= 0) onTimeout();
    else timer = setTimeout(check, Math.max(remaining, 50));
  }
  return () => clearTimeout(timer);
}

function cpuWaitMs(pid: number, elapsedMs: number): number {
  const waitedNs = readProcessFile(pid, 'schedstat')?.split(' ')[1];
  if (waitedNs !== undefined) return Number(waitedNs) / 1e6;
  const loadPerCore = Math.max(1, (loadavg()[0] ?? 0) / availableParallelism());
  return elapsedMs * (1 - 1 / loadPerCore);
}
