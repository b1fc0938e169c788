// Reads /proc, so the benchmark runs on Linux.
import { readFileSync } from 'node:fs';
import { descendantsOf } from '../test/support/processes';
import type { StackHandle } from '../test/support/stack';

const PARTS = ['convene', 'temporal', 'runtime', 'agents'] as const;
export type ByPart = Record<(typeof PARTS)[number], number>;

const MS_PER_TICK = 10;

function read(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

function byPart(stack: StackHandle, measure: (pid: number) => number): ByPart {
  const { stack: own, temporal, runtime } = stack.stackFile().pids;
  const sums: ByPart = { convene: measure(own), temporal: 0, runtime: 0, agents: 0 };
  for (const pid of descendantsOf(own)) {
    sums[pid === temporal ? 'temporal' : pid === runtime ? 'runtime' : 'agents'] += measure(pid);
  }
  return sums;
}

/** Proportional set size in MB, which counts memory that processes share once. */
export function memoryOf(stack: StackHandle): ByPart {
  return byPart(
    stack,
    (pid) => Number(/^Pss: +(\d+)/m.exec(read(pid, 'smaps_rollup'))?.[1] ?? 0) / 1024,
  );
}

/** CPU time so far of the processes that are alive, in milliseconds. */
export function cpuOf(stack: StackHandle): ByPart {
  return byPart(stack, (pid) => {
    const [user = 0, system = 0] = read(pid, 'stat')
      .replace(/^.*\) /, '')
      .split(' ')
      .slice(11)
      .map(Number);
    return (user + system) * MS_PER_TICK;
  });
}

export const total = (parts: ByPart): number => Object.values(parts).reduce((a, b) => a + b);

export function change(before: ByPart, after: ByPart, divisor = 1): ByPart {
  return Object.fromEntries(
    PARTS.map((part) => [part, (after[part] - before[part]) / divisor]),
  ) as ByPart;
}

export function itemized(parts: ByPart, unit: string, digits = 0): string {
  const items = PARTS.map((part) => `${part} ${parts[part].toFixed(digits)}`);
  return `${total(parts).toFixed(digits)} ${unit} (${items.join(', ')})`;
}
