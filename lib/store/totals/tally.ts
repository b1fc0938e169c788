import { RUN_STATUSES } from '../../run/status';
import type { RunsTable } from '../tables';
import type { Sign } from './sums';

/** Stored tallies hold these by position, so only append to this list. */
const SUMS = [
  ...RUN_STATUSES,
  'runs',
  'signals',
  'tokens',
  'costUsd',
  'outcome',
  'completedMs',
  'unpricedCalls',
] as const;

/** Statistics for a set of runs. Two tallies can be added together. */
export interface Tally {
  sums: Record<(typeof SUMS)[number], number>;
  actions: Map<string, number>;
  /** The number of failed runs with each error code. */
  errorCodes: Map<string, number>;
  /** How many completed runs fall in each bin. */
  durations: number[];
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
  'unpriced_calls',
] as const;
type TalliedRun = Pick<RunsTable, (typeof TALLIED_COLUMNS)[number]>;

/** Agents choose their own action names, so the size of a stored tally needs a limit. */
const MAX_LABELS = 50;
const MAX_LABEL_LENGTH = 100;

export function emptyTally(): Tally {
  const sums = Object.fromEntries(SUMS.map((name) => [name, 0])) as Tally['sums'];
  return { sums, actions: new Map(), errorCodes: new Map(), durations: [] };
}

export function addRun(tally: Tally, run: TalliedRun, sign: Sign): void {
  const { sums } = tally;
  sums.runs += sign;
  sums[run.status] += sign;
  sums.signals += sign * run.signal_count;
  sums.tokens += sign * run.total_tokens;
  sums.costUsd += sign * run.cost_usd;
  sums.unpricedCalls += sign * run.unpriced_calls;
  sums.outcome += sign * run.outcome;
  if (run.final_action) countLabel(tally.actions, run.final_action, sign);
  if (run.status === 'failed') countLabel(tally.errorCodes, run.error_code ?? 'RUN_FAILED', sign);
  if (run.status !== 'completed') return;
  const duration = Math.max(run.duration_ms ?? 0, 0);
  sums.completedMs += sign * duration;
  addToBin(tally.durations, binOf(duration), sign);
}

/** Bins have two significant digits: the first 100 are 1 ms wide, the next 90 10 ms, and so on. */
function binOf(ms: number): number {
  const zeros = Math.max(String(ms).length - 2, 0);
  return 90 * zeros + Math.round(ms / 10 ** zeros);
}

function durationOf(bin: number): number {
  const zeros = Math.max(Math.floor((bin - 10) / 90), 0);
  return (bin - 90 * zeros) * 10 ** zeros;
}

function addToBin(bins: number[], bin: number, runs: number): void {
  while (bins.length <= bin) bins.push(0);
  bins[bin]! += runs;
}

function countLabel(counts: Map<string, number>, text: string, sign: Sign): void {
  const label = text.slice(0, MAX_LABEL_LENGTH);
  const hasRoom = counts.has(label) || (sign > 0 && counts.size < MAX_LABELS);
  incrementCount(counts, hasRoom ? label : '(other)', sign);
}

export function incrementCount<Key>(counts: Map<Key, number>, key: Key, amount: number): void {
  const total = (counts.get(key) ?? 0) + amount;
  if (total > 0) counts.set(key, total);
  else counts.delete(key);
}

/** A tally as arrays, which serialize to JSON and are fast to parse. */
export type PackedTally = [
  sums: number[],
  actions: [string, number][],
  errorCodes: [string, number][],
  binRunPairs: number[],
];

export function packTally({ sums, actions, errorCodes, durations }: Tally): PackedTally {
  const bins: number[] = [];
  durations.forEach((runs, bin) => runs > 0 && bins.push(bin, runs));
  return [SUMS.map((name) => sums[name]), [...actions], [...errorCodes], bins];
}

export function addPacked(tally: Tally, [sums, actions, errorCodes, bins]: PackedTally): void {
  SUMS.forEach((name, index) => (tally.sums[name] += sums[index] ?? 0));
  for (const [action, runs] of actions) incrementCount(tally.actions, action, runs);
  for (const [code, runs] of errorCodes) incrementCount(tally.errorCodes, code, runs);
  for (let index = 0; index < bins.length; index += 2)
    addToBin(tally.durations, bins[index]!, bins[index + 1]!);
}

/** The shortest duration that `share` (0 to 1) of the completed runs did not exceed. */
export function percentile({ durations, sums }: Tally, share: number): number | undefined {
  if (sums.completed === 0) return undefined;
  let seen = 0;
  return durationOf(durations.findIndex((runs) => (seen += runs) >= share * sums.completed));
}
