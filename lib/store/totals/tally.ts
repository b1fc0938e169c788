import { RUN_STATUSES } from '../../run/status';
import type { RunsTable } from '../tables';

const SUMS = [
  ...RUN_STATUSES,
  'runs',
  'signals',
  'tokens',
  'costUsd',
  'outcome',
  'completedMs',
] as const;

/** Figures of a set of runs, in a form that adds up. */
export interface Tally {
  sums: Record<(typeof SUMS)[number], number>;
  actions: Map<string, number>;
  /** Of failed runs. */
  errorCodes: Map<string, number>;
  /** Of completed runs, to two significant digits. */
  durations: Map<number, number>;
}

export const TALLIED_COLUMNS = [
  'status',
  'duration_ms',
  'error_code',
  'final_action',
  'outcome',
  'signal_count',
  'total_tokens',
  'cost_usd',
] as const;
type TalliedRun = Pick<RunsTable, (typeof TALLIED_COLUMNS)[number]>;

/** Agents choose their own actions, and must not make a stored tally grow without end. */
const MAX_LABELS = 50;
const MAX_LABEL_LENGTH = 100;

export function emptyTally(): Tally {
  const sums = Object.fromEntries(SUMS.map((name) => [name, 0])) as Tally['sums'];
  return { sums, actions: new Map(), errorCodes: new Map(), durations: new Map() };
}

/** Counts a run, or with a `sign` of -1 takes it out again. */
export function addRun(tally: Tally, run: TalliedRun, sign: 1 | -1 = 1): void {
  const { sums } = tally;
  sums.runs += sign;
  sums[run.status] += sign;
  sums.signals += sign * run.signal_count;
  sums.tokens += sign * run.total_tokens;
  sums.costUsd += sign * run.cost_usd;
  sums.outcome += sign * run.outcome;
  if (run.final_action) countLabel(tally.actions, run.final_action, sign);
  if (run.status === 'failed') countLabel(tally.errorCodes, run.error_code ?? 'RUN_FAILED', sign);
  if (run.status !== 'completed') return;
  const duration = Math.max(run.duration_ms ?? 0, 0);
  sums.completedMs += sign * duration;
  count(tally.durations, Number(duration.toPrecision(2)), sign);
}

function countLabel(counts: Map<string, number>, text: string, sign: 1 | -1): void {
  const label = text.slice(0, MAX_LABEL_LENGTH);
  const hasPlace = counts.has(label) || (sign > 0 && counts.size < MAX_LABELS);
  count(counts, hasPlace ? label : '(other)', sign);
}

export function count<Key>(counts: Map<Key, number>, key: Key, by: number): void {
  const total = (counts.get(key) ?? 0) + by;
  if (total > 0) counts.set(key, total);
  else counts.delete(key);
}

/** A tally in lists, which JSON holds and which are quick to read. */
export type PackedTally = [number[], [string, number][], [string, number][], [number, number][]];

export function pack({ sums, actions, errorCodes, durations }: Tally): PackedTally {
  return [SUMS.map((name) => sums[name]), [...actions], [...errorCodes], [...durations]];
}

/** Returns how many runs that added. */
export function addPacked(tally: Tally, [sums, actions, errors, durations]: PackedTally): number {
  const before = tally.sums.runs;
  SUMS.forEach((name, index) => (tally.sums[name] += sums[index] ?? 0));
  for (const [action, runs] of actions) count(tally.actions, action, runs);
  for (const [code, runs] of errors) count(tally.errorCodes, code, runs);
  for (const [duration, runs] of durations) count(tally.durations, duration, runs);
  return tally.sums.runs - before;
}

/** The least duration that each of the `shares` of completed runs stayed within. */
export function percentiles({ durations, sums }: Tally, shares: number[]): (number | undefined)[] {
  const ascending = Float64Array.from(durations.keys()).sort();
  return shares.map((share) => {
    let seen = 0;
    return ascending.find((ms) => (seen += durations.get(ms) ?? 0) >= share * sums.completed);
  });
}
