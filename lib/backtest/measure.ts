// Reads what a backtest keeps of an ended run from the store, where retention may later purge it.
import { isDeepStrictEqual } from 'node:util';
import { recordIdOf } from '../gateway/record-keys';
import type { ModelCall } from '../records/model-call';
import type { RowRecord, SeatRecord } from '../records/row-record';
import { isRemoteSeat, type PanelDefinition, type SeatDefinition } from '../run/panel/definition';
import { SEAT_ANSWERED, type SeatResult } from '../run/panel/result';
import { isSettled, seatsNeeded } from '../run/panel/tally';
import type { StoredRun } from '../run/record';
import { readAllEvents } from '../store/events/read';
import { findAnsweredCall, listModelCalls } from '../store/model-calls';
import { findRun } from '../store/runs/find';
import type { Step } from '../store/steps';
import type { Store } from '../store/store';

/** Stored with a row's result, so the field names must not change. */
export type Measures = Pick<RowRecord, 'costUsd' | 'durationMs' | 'seats'>;

export interface MeasuredRun extends Pick<StoredRun['progress'], 'decision'> {
  measures: Measures;
  /** Also true for a run with no outcome, which a person would have decided. */
  needsReview: boolean;
  spentUsd: number;
  savedUsd: number;
  unpricedCalls: number;
}

type TimedResult = SeatResult & { askedAt: number; answeredAt: number };
type Effort = Pick<SeatRecord, 'costUsd' | 'durationMs'>;

/** The errors of a panel whose seats have all had their turn. */
const COUNTED_FAILURES = ['NO_AGREEMENT', 'PANEL_UNAVAILABLE', 'BUDGET_EXCEEDED'];
const NO_EFFORT: Effort = { costUsd: 0, durationMs: 0 };

const sum = (values: (number | null | undefined)[]): number =>
  values.reduce<number>((total, value) => total + (value ?? 0), 0);
const sumIfKnown = (costs: (number | null)[]): number | null =>
  costs.includes(null) ? null : sum(costs);
const firstPriceOf = (call: ModelCall): number | null =>
  call.reused ? (call.savedUsd ?? null) : call.costUsd;

/** Undefined if the run is not in the store. */
export async function measureRun(store: Store, runId: string): Promise<MeasuredRun | undefined> {
  const run = await findRun(store, runId);
  if (!run) return undefined;
  const { decision, usage, startedAt, endedAt } = run.progress;
  const calls = await listModelCalls(store, runId, { withContent: false });
  const { seats, reusedStepCosts } = await measureSeats(store, run, calls);
  const reusedCosts = [
    ...calls.filter(({ reused }) => reused).map(firstPriceOf),
    ...reusedStepCosts,
  ];
  // The run's usage also has what a pack's agents report themselves, but may lack a late call.
  const spentUsd = Math.max(usage.estimatedCostUsd ?? 0, sum(calls.map(({ costUsd }) => costUsd)));
  const unpricedCalls = Math.max(
    usage.unpricedCalls ?? 0,
    calls.filter(({ costUsd }) => costUsd === null).length,
  );
  const hasReview = run.header.plan.scenario?.panel?.review !== undefined;
  const needsReview =
    decision?.needsReview ?? (hasReview && run.progress.error?.code === 'NO_AGREEMENT');
  const elapsedMs = startedAt && endedAt ? Date.parse(endedAt) - Date.parse(startedAt) : 0;
  const isUnpriced = unpricedCalls > 0 || seats.some(({ costUsd }) => costUsd === null);
  const measures = {
    costUsd: isUnpriced ? null : sumIfKnown([spentUsd, ...reusedCosts]),
    durationMs: Math.max(elapsedMs, ...seats.map(({ durationMs }) => durationMs)),
    seats,
  };
  return { decision, needsReview, measures, spentUsd, savedUsd: sum(reusedCosts), unpricedCalls };
}

async function measureSeats(
  store: Store,
  run: StoredRun,
  calls: ModelCall[],
): Promise<{ seats: SeatRecord[]; reusedStepCosts: (number | null)[] }> {
  const { decision, error } = run.progress;
  const panel = run.header.plan.scenario?.panel;
  const seats: SeatRecord[] = [];
  const reusedStepCosts: (number | null)[] = [];
  if (!panel || !(decision || COUNTED_FAILURES.includes(error?.code ?? '')))
    return { seats, reusedStepCosts };

  const results = await readFirstRound(store, run, panel);
  for (const definition of panel.seats) {
    const { name: seat, kind } = definition;
    const result = results.get(seat);
    if (!result) {
      seats.push({ seat, status: 'not-asked', outcome: null, ...NO_EFFORT });
      continue;
    }
    const isRemote = isRemoteSeat(definition);
    const reused =
      kind === 'code' || isRemote ? await effortOfReusedReply(store, run, panel, seat) : undefined;
    if (reused) reusedStepCosts.push(reused.costUsd);
    const effort =
      kind === 'rules' ? NO_EFFORT : (reused ?? (await effortOf(store, kind, result, calls)));
    const { status, outcome, fields } = result;
    // A remote seat names no price, and advice must not take it for free.
    seats.push({ seat, status, outcome, fields, ...effort, ...(isRemote && { costUsd: null }) });
  }
  return { seats, reusedStepCosts };
}

async function readFirstRound(
  store: Store,
  { header, progress }: StoredRun,
  panel: PanelDefinition,
): Promise<Map<string, TimedResult>> {
  let askedAt = progress.session?.startedAtUnixMs ?? 0;
  const results = new Map<string, TimedResult>();
  for (const { type, data, ts } of await readAllEvents(store, header.runId)) {
    if (type !== SEAT_ANSWERED || data.round !== 1) continue;
    const result = { ...(data as unknown as SeatResult), askedAt, answeredAt: Date.parse(ts) };
    results.set(result.seat, result);
  }
  if (panel.decide.ask !== 'as-needed') return results;

  // Each group of seats is asked when the group before it has answered.
  const heard = new Map<string, TimedResult>();
  const isLastRound = panel.decide.rounds === 1;
  while (!isSettled(panel, heard, isLastRound)) {
    const group = seatsNeeded(panel, heard, isLastRound).flatMap((seat) => results.get(seat) ?? []);
    if (group.length === 0) break;
    for (const result of group) heard.set(result.seat, Object.assign(result, { askedAt }));
    askedAt = Math.max(...group.map(({ answeredAt }) => answeredAt));
  }
  return results;
}

async function effortOf(
  store: Store,
  kind: SeatDefinition['kind'],
  { seat, askedAt, answeredAt }: TimedResult,
  runCalls: ModelCall[],
): Promise<Effort> {
  // A reused call takes no time, so the millisecond of the answer may hold a call of either round.
  const calls = runCalls
    .filter((call) => call.seat === seat)
    .filter(({ startedAt }, index) => Date.parse(startedAt) < answeredAt + (index === 0 ? 1 : 0));
  let durationMs =
    kind === 'model'
      ? sum(calls.map((call) => call.durationMs))
      : Math.max(0, answeredAt - askedAt);
  for (const { reusedFrom, ...key } of calls) {
    const first = reusedFrom && (await findAnsweredCall(store, recordIdOf(reusedFrom, key)));
    if (first) durationMs += first.durationMs;
  }
  return { costUsd: sumIfKnown(calls.map(firstPriceOf)), durationMs };
}

/**
 * A code or remote seat whose reply is reused is not asked, and so lists no calls. Its effort is that of the
 * oldest run with the same reply.
 */
async function effortOfReusedReply(
  store: Store,
  { header }: StoredRun,
  panel: PanelDefinition,
  seat: string,
): Promise<Effort | undefined> {
  const sources = header.reuse?.filter(({ isSamePlan }) => isSamePlan) ?? [];
  const replies = sources.length > 0 ? await repliesOf(store, header.runId, seat) : [];
  let origin: string | undefined;
  for (const { runId, exceptSeats } of sources) {
    if (exceptSeats.includes(seat)) break;
    const earlier = await repliesOf(store, runId, seat);
    if (earlier.some((reply) => replies.some((own) => isDeepStrictEqual(own, reply))))
      origin = runId;
  }
  const run = origin && (await findRun(store, origin));
  const result = run && (await readFirstRound(store, run, panel)).get(seat);
  if (!result) return undefined;
  const calls = await listModelCalls(store, origin!, { withContent: false });
  return effortOf(store, 'code', result, calls);
}

async function repliesOf({ db, codec }: Store, runId: string, seat: string): Promise<unknown[]> {
  const query = db.selectFrom('steps').select(['id', 'content']).where('run_id', '=', runId);
  return (await query.execute())
    .map(({ id, content }) => codec.decode<Step>(id, content))
    .filter((step) => step.seat === seat && step.name === 'reply')
    .map(({ value }) => value);
}
