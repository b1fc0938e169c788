// Reads /proc, so the benchmark runs on Linux.
import { readFileSync } from 'node:fs';
import { descendantsOf } from '../test/support/processes';
import type { StackHandle } from '../test/support/stack';

const COMPONENTS = ['convene', 'temporal', 'runtime', 'agents'] as const;
export type UsageByComponent = Record<(typeof COMPONENTS)[number], number>;

const MS_PER_TICK = 10;

function readProcFile(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

function sumByComponent(stack: StackHandle, measure: (pid: number) => number): UsageByComponent {
  const { stack: stackPid, temporal, runtime } = stack.stackFile().pids;
  const sums: UsageByComponent = { convene: measure(stackPid), temporal: 0, runtime: 0, agents: 0 };
  for (const pid of descendantsOf(stackPid)) {
    sums[pid === temporal ? 'temporal' : pid === runtime ? 'runtime' : 'agents'] += measure(pid);
  }
  return sums;
}

/** Proportional set size in MB, which counts shared memory only once. */
export function memoryOf(stack: StackHandle): UsageByComponent {
  return sumByComponent(
    stack,
    (pid) => Number(/^Pss: +(\d+)/m.exec(readProcFile(pid, 'smaps_rollup'))?.[1] ?? 0) / 1024,
  );
}

/** CPU time so far of the processes that are alive, in milliseconds. */
export function cpuOf(stack: StackHandle): UsageByComponent {
  return sumByComponent(stack, (pid) => {
    const [user = 0, system = 0] = readProcFile(pid, 'stat')
      .replace(/^.*\) /, '')
      .split(' ')
      .slice(11)
      .map(Number);
    return (user + system) * MS_PER_TICK;
  });
}

export const total = (usage: UsageByComponent): number =>
  Object.values(usage).reduce((a, b) => a + b);

export function usageDelta(
  before: UsageByComponent,
  after: UsageByComponent,
  divisor = 1,
): UsageByComponent {
  return Object.fromEntries(
    COMPONENTS.map((component) => [component, (after[component] - before[component]) / divisor]),
  ) as UsageByComponent;
}

export function formatUsage(usage: UsageByComponent, unit: string, digits = 0): string {
  const items = COMPONENTS.map((component) => `${component} ${usage[component].toFixed(digits)}`);
  return `${total(usage).toFixed(digits)} ${unit} (${items.join(', ')})`;
}
