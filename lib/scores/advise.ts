// Finds the cheapest panel that is as accurate. It chooses on half of the rows, and reports on the
// other half.
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { RowRecord, SeatRecord } from '../records/row-record';
import {
  formatPercent,
  type Advice,
  type Comparison,
  type MeasuredPanel,
  type Measures,
} from '../records/scores';
import type { Panel } from '../scenario/panels/define';
import { ConveneError } from '../util/errors';
import { notesOn } from './advice-notes';
import { panelYaml, reviewYaml } from './advice-yaml';
import { candidatesOf, type RankedSeat } from './candidates';
import { compare } from './compare';
import { parseErrorCosts, type ErrorCost } from './error-costs';
import { isLabelled, type LabelledRow } from './score';
import { createSimulator, type Candidate, type Decided, type Simulator } from './simulate';
import { agreementOf, countOf, mean, standardError, sum } from './statistics';

const REFUTED = 'The panel that looked best did worse than the current one on the other rows.';
const WRONG_FIELDS_COST = 1;
/** Sums of the same costs differ by rounding when their order differs. */
const EPSILON = 1e-12;

/** Half of the rows, with what is needed to measure a panel on them. */
interface Half {
  rows: LabelledRow[];
  /** As the backtest's own runs decided. */
  recorded: Decided[];
  simulate: Simulator;
  lossesOf(decided: Decided[]): number[];
}

interface Tried {
  candidate: Candidate;
  errorCost: number;
  cost: number;
}

export async function advise(
  panel: Panel,
  records: RowRecord[],
  errors: string[],
): Promise<Advice> {
  const { seats, outcomes, decide } = panel.definition;
  const errorCost = parseErrorCosts(
    errors,
    outcomes.map(({ name }) => name),
  );
  const rows = usableRows(records);
  const costs = rows.flatMap((row) => [row.costUsd, ...row.seats.map(({ costUsd }) => costUsd)]);
  const costUnit = !costs.includes(null) && costs.some(Boolean) ? 'usd' : 'answers';
  const [choosing, heldOut] = splitRows(rows).map((half) =>
    prepareHalf(half, { costUnit, errorCost, otherwise: decide.otherwise }),
  ) as [Half, Half];

  const current: Candidate = {
    seats: seats.map(({ name, weight }) => ({ name, weight })),
    by: decide.by,
    ask: decide.ask,
  };
  const decideOn = (half: Half, candidate: Candidate): Decided[] =>
    candidate === current ? half.recorded : half.simulate(candidate);
  const tryOut = (candidate: Candidate): Tried => {
    const { errorCost, cost } = measure(choosing, decideOn(choosing, candidate));
    return { candidate, errorCost, cost };
  };
  const tried = [tryOut(current)];
  for (const candidate of candidatesOf(rankSeats(current, tryOut))) {
    tried.push(tryOut(candidate));
    await yieldToEventLoop();
  }

  const frontier = frontierOf(tried);
  const chosen = choose(frontier, tried[0]!, (each) => choosing.lossesOf(decideOn(choosing, each)));
  const againstCurrent = (candidate: Candidate): Comparison =>
    compare(
      { name: 'the recommended panel', isRight: rightOn(heldOut, decideOn(heldOut, candidate)) },
      { name: 'the current one', isRight: rightOn(heldOut, heldOut.recorded) },
    );
  const isRefuted = againstCurrent(chosen).better === 'second' && errors.length === 0;
  const best = isRefuted ? current : chosen;
  const measured = (candidate: Candidate): MeasuredPanel => ({
    ...candidate,
    choosing: measure(choosing, decideOn(choosing, candidate)),
    heldOut: measure(heldOut, decideOn(heldOut, candidate)),
  });
  return {
    rows: { choosing: choosing.rows.length, heldOut: heldOut.rows.length },
    panelsTried: tried.length,
    costUnit,
    current: measured(current),
    frontier: frontier.map(({ candidate }) => measured(candidate)),
    recommended: {
      ...measured(best),
      isCurrent: best === current,
      againstCurrent: againstCurrent(best),
      yaml: panelYaml(panel, best, { keepsSettings: best === current }),
    },
    withReview: reviewOptions(panel, current, heldOut),
    notes: [...notesOn(panel, rows, costUnit), ...(isRefuted ? [REFUTED] : [])],
  };
}

function usableRows(records: RowRecord[]): LabelledRow[] {
  const cannotAdvise = (why: string): ConveneError =>
    new ConveneError('CONFLICT', `There is no advice for this backtest: ${why}.`);
  const rows = records.filter(isLabelled).filter(({ seats }) => seats.length > 0);
  if (rows.length < 2)
    throw cannotAdvise('it needs at least two decided rows with an expected outcome');
  // Leaving such rows out would leave only the hard cases, on which every seat was asked.
  const lacksAnswers = ({ basis, seats }: RowRecord): boolean =>
    basis !== 'rule' && seats.some(({ status }) => status === 'not-asked');
  if (rows.some(lacksAnswers)) {
    throw cannotAdvise(
      'not every seat answered every row. Set "ask: all" and run it again with --reuse, which ' +
        'pays only for the missing answers',
    );
  }
  return rows;
}

/** Alternates within each expected outcome, so that both halves have the same mix. */
function splitRows(rows: LabelledRow[]): LabelledRow[][] {
  const sorted = rows.toSorted(
    (a, b) => Number(a.expected > b.expected) - Number(a.expected < b.expected),
  );
  return [0, 1].map((half) => sorted.filter((_, index) => index % 2 === half));
}

function prepareHalf(
  rows: LabelledRow[],
  options: { costUnit: Advice['costUnit']; errorCost: ErrorCost; otherwise?: string },
): Half {
  const { costUnit, errorCost, otherwise } = options;
  const costOf = ({ status, costUsd }: SeatRecord): number =>
    costUnit === 'usd' ? costUsd! : Number(status !== 'not-asked');
  return {
    rows,
    recorded: rows.map(({ outcome, fields, basis, costUsd, seats }) => ({
      outcome,
      fields,
      cost: costUnit === 'usd' ? costUsd! : sum(seats.map(costOf)),
      isAgreed: basis === 'rule' || basis === 'vote',
    })),
    simulate: createSimulator(rows, { otherwise, costOf }),
    lossesOf: (decided) =>
      decided.map((each, i) =>
        hasRightFields(rows[i]!, each) === false
          ? WRONG_FIELDS_COST
          : errorCost(rows[i]!.expected, each.outcome),
      ),
  };
}

/** Undefined if the outcome is wrong, or the row expects no field. */
function hasRightFields(row: LabelledRow, { outcome, fields }: Decided): boolean | undefined {
  const expected = Object.entries(row.expectedFields ?? {});
  if (outcome !== row.expected || expected.length === 0) return undefined;
  return expected.every(([name, value]) => isDeepStrictEqual(fields?.[name], value));
}

function rightOn({ rows }: Half, decided: Decided[]): boolean[] {
  return decided.map(({ outcome }, index) => outcome === rows[index]!.expected);
}

function measure(half: Half, decided: Decided[]): Measures {
  return {
    ...agreementOf(rightOn(half, decided)),
    fields: agreementOf(decided.flatMap((each, i) => hasRightFields(half.rows[i]!, each) ?? [])),
    errorCost: mean(half.lossesOf(decided)),
    cost: mean(decided.map(({ cost }) => cost)),
  };
}

function rankSeats({ seats }: Candidate, tryOut: (candidate: Candidate) => Tried): RankedSeat[] {
  return seats
    .map((seat) => ({ ...seat, ...tryOut({ seats: [seat], by: 'majority', ask: 'all' }) }))
    .sort((a, b) => a.errorCost - b.errorCost || a.cost - b.cost);
}

/** The panels that no other matches at a lower cost, or betters at the same. Cheapest first. */
function frontierOf(tried: Tried[]): Tried[] {
  const differ = (a: number, b: number): number => (Math.abs(a - b) > EPSILON ? a - b : 0);
  const frontier: Tried[] = [];
  for (const each of tried.toSorted(
    (a, b) => differ(a.cost, b.cost) || differ(a.errorCost, b.errorCost),
  )) {
    if (differ(each.errorCost, frontier.at(-1)?.errorCost ?? Infinity) < 0) frontier.push(each);
  }
  return frontier;
}

/**
 * The cheapest panel that is no worse than the current one, and within a standard error of the best.
 * The best of many panels is partly the luckiest, so a small lead is not worth paying for.
 */
function choose(
  frontier: Tried[],
  current: Tried,
  lossesOf: (candidate: Candidate) => number[],
): Candidate {
  const bestLosses = lossesOf(frontier.at(-1)!.candidate);
  return frontier.find(({ candidate, errorCost }) => {
    const gaps = lossesOf(candidate).map((loss, row) => loss - bestLosses[row]!);
    return errorCost <= current.errorCost + EPSILON && mean(gaps) <= standardError(gaps) + EPSILON;
  })!.candidate;
}

function reviewOptions(panel: Panel, { seats }: Candidate, heldOut: Half): Advice['withReview'] {
  const bars = (['unanimous', 'majority'] as const).slice(0, Math.min(seats.length - 1, 2));
  const options = bars.map((by) => {
    const decided = heldOut.simulate({ seats, by, ask: 'all' });
    const right = agreementOf(rightOn(heldOut, decided).filter((_, i) => decided[i]!.isAgreed));
    const decidedAlone = countOf(decided, ({ isAgreed }) => isAgreed) / decided.length;
    const accuracy =
      right.agreement === null ? '' : `, ${formatPercent(right.agreement)} of those right`;
    const summary = `${formatPercent(decidedAlone)} decided alone${accuracy}`;
    return { by, decidedAlone, right, summary, yaml: reviewYaml(panel, by) };
  });
  return options.filter(({ decidedAlone }) => decidedAlone < 1);
}
