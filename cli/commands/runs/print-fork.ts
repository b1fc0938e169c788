// Prints a fork beside its original.
import type { ApiClient } from '../../../api/route-types';
import type { ModelCall } from '../../../lib/client';
import { formatCost } from '../../../lib/run/cost';
import {
  describeChoice,
  describeFields,
  describeResult,
  panelResultOf,
  seatAnswerOf,
} from '../../../lib/run/panel/describe';
import type { Recommendation, SeatResult } from '../../../lib/run/panel/result';
import type { RunRecord } from '../../../lib/run/record';
import { didYouMean } from '../../../lib/util/nearest-name';
import { formatOutcome } from '../../output/print-run';
import { printTable } from '../../output/table';
import { oneLine } from '../../output/terminal';

const CALLS_PER_PAGE = 200;

interface CallTotal {
  calls: number;
  /** Covers the calls whose price is known. */
  estimatedCostUsd: number;
  unpricedCalls: number;
}

interface RunSummary {
  outcome: string;
  /** What the panel chose, if a review came after it. */
  panel?: string;
  fields?: string;
  seats: Map<string, string>;
}

/** What an ended run paid for its own model calls, and what those that it reused first cost. */
export async function readSpending(
  client: ApiClient,
  runId: string,
): Promise<{ spent: CallTotal; saved: CallTotal }> {
  const answered: ModelCall[] = [];
  for (let offset = 0, total = 1; offset < total; offset += CALLS_PER_PAGE) {
    const query = { includeContent: false, limit: CALLS_PER_PAGE, offset };
    const page = await client.listModelCalls(runId, query);
    answered.push(...page.data.filter(({ error }) => !error));
    total = page.total;
  }
  return {
    spent: totalOf(answered.filter(({ reused }) => !reused).map(({ costUsd }) => costUsd)),
    saved: totalOf(answered.filter(({ reused }) => reused).map(({ savedUsd }) => savedUsd)),
  };
}

function totalOf(prices: (number | null | undefined)[]): CallTotal {
  const known = prices.filter((usd) => typeof usd === 'number');
  return {
    calls: prices.length,
    estimatedCostUsd: known.reduce((sum, usd) => sum + usd, 0),
    unpricedCalls: prices.length - known.length,
  };
}

export async function printFork(
  client: ApiClient,
  original: RunRecord,
  fork: RunRecord,
): Promise<void> {
  const [before, after] = [await summarize(client, original), await summarize(client, fork)];
  const seatNames = new Set([...before.seats.keys(), ...after.seats.keys()]);
  const rows = [
    ...[...seatNames].map((name) => [name, before.seats.get(name), after.seats.get(name)]),
    ['Panel', before.panel, after.panel],
    ['Outcome', before.outcome, after.outcome],
    ['Fields', before.fields, after.fields],
  ].filter(([, ...cells]) => cells.some(Boolean));
  console.log();
  printTable(rows, { '': (row) => row[0], original: (row) => row[1], fork: (row) => row[2] });

  const added = [...after.seats.keys()].filter(
    (name) => before.seats.size > 0 && !before.seats.has(name),
  );
  for (const name of added)
    console.log(
      `\n${oneLine(`${name} is a new seat${didYouMean(name, [...before.seats.keys()])}.`)}`,
    );
  for (const { seat, status, reason } of fork.decision?.seats ?? [])
    if (status === 'absent') console.log(`\n${oneLine(`${seat} was absent. ${reason}`)}`);
  if (fork.status !== 'completed') console.log(`\n${formatOutcome(fork)}`);
  if (fork.decision?.needsReview) console.log('\nOutside a trial, this case would be reviewed.');
  const { spent, saved } = await readSpending(client, fork.id);
  console.log(`\nSpent  ${formatTotal(spent, 'made')}\nSaved  ${formatTotal(saved, 'reused')}`);
}

function formatTotal(total: CallTotal, verb: string): string {
  return `${formatCost(total)} (${total.calls} model call${total.calls === 1 ? '' : 's'} ${verb})`;
}

/** Reads the events, because a run that has failed or is waiting has no decision. */
async function summarize(client: ApiClient, run: RunRecord): Promise<RunSummary> {
  const answers: SeatResult[] = [];
  let result: Recommendation | undefined;
  for await (const event of run.lastEventSeq > 0 ? client.events(run.id) : []) {
    const answer = seatAnswerOf(event);
    if (answer) answers.push(answer);
    result = panelResultOf(event) ?? result;
    if (event.seq >= run.lastEventSeq) break;
  }
  const { decision } = run;
  const isReviewed = decision ? decision.review !== undefined : run.waitingFor.length > 0;
  return {
    outcome: describeOutcome(run),
    panel: result && isReviewed ? describeResult(result) : undefined,
    fields: describeFields((decision ?? result)?.fields) || undefined,
    seats: new Map((result?.seats ?? answers).map((each) => [each.seat, describeChoice(each)])),
  };
}

function describeOutcome({ decision, status, errorCode, waitingFor }: RunRecord): string {
  if (decision?.basis) return describeResult({ outcome: decision.action, basis: decision.basis });
  if (decision) return decision.action;
  if (waitingFor.some(({ kind }) => kind === 'review')) return 'waiting for a review';
  return errorCode ? `${status}: ${errorCode}` : status;
}
