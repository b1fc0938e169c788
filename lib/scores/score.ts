// Scores a panel, and each of its seats, against a backtest's expected outcomes.
import { isDeepStrictEqual } from 'node:util';
import type { RowRecord, SeatRecord } from '../records/row-record';
import type { Comparison, Score, Scores } from '../records/scores';
import { compare } from './compare';
import { agreementOf, countOf, median, sum } from './statistics';

export type LabelledRow = RowRecord & { expected: string };

/** What the panel, or one seat, said about a row. */
interface Rating {
  row: LabelledRow;
  given: Pick<SeatRecord, 'outcome' | 'fields' | 'costUsd' | 'durationMs'> &
    Partial<Pick<SeatRecord, 'status'>>;
}

interface SeatRatings {
  seat: string;
  /** For the rows on which the seat was asked. */
  ratings: Rating[];
}

export const isLabelled = (row: RowRecord): row is LabelledRow => row.expected !== undefined;

const isRight = ({ row, given }: Rating): boolean => given.outcome === row.expected;
const shareOf = (part: number, whole: number): number | null => (whole > 0 ? part / whole : null);

export function scoreRows(
  records: RowRecord[],
  seatNames: string[],
): Omit<Scores, 'templateId' | 'againstTemplates'> {
  const rows = records.filter(isLabelled);
  const outcomes = [...new Set(rows.flatMap((row) => [row.expected, row.outcome ?? row.expected]))];
  const seats = seatNames.map((seat) => ({ seat, ratings: ratingsOf(seat, rows) }));
  const withStatus = (ratings: Rating[], status: string): number =>
    countOf(ratings, ({ given }) => given.status === status);
  return {
    panel: {
      ...score(
        rows.map((row) => ({ row, given: row })),
        outcomes,
      ),
      absences: countOf(rows, (row) => row.outcome === null && !row.needsReview),
    },
    seats: seats.map(({ seat, ratings }) => ({
      seat,
      ...score(ratings, outcomes),
      absences: withStatus(ratings, 'absent'),
      abstentions: withStatus(ratings, 'abstained'),
    })),
    baseline: baselineOf(rows, outcomes),
    jointErrors: jointErrorsOf(seats),
    againstBestSeat: compareWithBestSeat(seats),
    notes: notesOn(rows, seats),
  };
}

function ratingsOf(name: string, rows: LabelledRow[]): Rating[] {
  return rows.flatMap((row) => {
    const given = row.seats.find(({ seat }) => seat === name);
    return given && given.status !== 'not-asked' ? { row, given } : [];
  });
}

function score(ratings: Rating[], outcomes: string[]): Omit<Score, 'absences'> {
  const costs = ratings.map(({ given }) => given.costUsd);
  const right = ratings.filter(isRight);
  const fields = new Set(ratings.flatMap(({ row }) => Object.keys(row.expectedFields ?? {})));
  return {
    ...agreementOf(ratings.map(isRight)),
    costUsd: costs.includes(null) ? null : sum(costs as number[]),
    medianMs: median(ratings.map(({ given }) => given.durationMs)),
    outcomes: outcomes.toSorted().map((outcome) => {
      const expected = countOf(ratings, ({ row }) => row.expected === outcome);
      const chosen = countOf(ratings, ({ given }) => given.outcome === outcome);
      const hits = countOf(right, ({ row }) => row.expected === outcome);
      const [precision, recall] = [shareOf(hits, chosen), shareOf(hits, expected)];
      return { outcome, expected, chosen, precision, recall };
    }),
    fields: [...fields].map((field) => {
      const matches = right
        .filter(({ row }) => Object.hasOwn(row.expectedFields ?? {}, field))
        .map(({ row, given }) =>
          isDeepStrictEqual(given.fields?.[field], row.expectedFields![field]),
        );
      return { field, ...agreementOf(matches) };
    }),
  };
}

function baselineOf(rows: LabelledRow[], outcomes: string[]): Scores['baseline'] {
  const baselines = outcomes.map((outcome) => ({
    outcome,
    ...agreementOf(rows.map(({ expected }) => expected === outcome)),
  }));
  return baselines.sort((a, b) => b.agreed - a.agreed)[0] ?? null;
}

/** Absences are left out: an outage that two seats share says nothing of their judgement. */
function jointErrorsOf(seats: SeatRatings[]): Scores['jointErrors'] {
  const errors = seats.map(({ seat, ratings }) => {
    const answered = ratings.filter(({ given }) => given.outcome !== null);
    return { seat, isWrong: new Map(answered.map((each) => [each.row.row, !isRight(each)])) };
  });
  return errors.flatMap((first, index) =>
    errors.slice(index + 1).map((second) => {
      const totals = { compared: 0, first: 0, second: 0, bothWrong: 0 };
      for (const [row, isFirstWrong] of first.isWrong) {
        const isSecondWrong = second.isWrong.get(row);
        if (isSecondWrong === undefined) continue;
        totals.compared += 1;
        totals.first += Number(isFirstWrong);
        totals.second += Number(isSecondWrong);
        totals.bothWrong += Number(isFirstWrong && isSecondWrong);
      }
      const { compared, bothWrong } = totals;
      const ifIndependent = shareOf(totals.first * totals.second, compared) ?? 0;
      return { seats: [first.seat, second.seat], compared, bothWrong, ifIndependent };
    }),
  );
}

/** The best seat is the one with the most right answers, so that a seldom asked one cannot be it. */
function compareWithBestSeat(seats: SeatRatings[]): Comparison | null {
  const rightCount = ({ ratings }: SeatRatings): number => countOf(ratings, isRight);
  const [best] = seats.toSorted((a, b) => rightCount(b) - rightCount(a));
  if (!best?.ratings.length) return null;
  return compare(
    { name: 'the panel', isRight: best.ratings.map(({ row }) => isRight({ row, given: row })) },
    { name: `its best seat, ${best.seat}`, isRight: best.ratings.map(isRight) },
  );
}

export function noteOnReviews(rows: RowRecord[]): string | false {
  const count = countOf(rows, (row) => row.outcome === null && row.needsReview === true);
  return (
    count > 0 &&
    `On ${count} of the rows no outcome won, so a person would decide. They count as wrong here.`
  );
}

function notesOn(rows: LabelledRow[], seats: SeatRatings[]): string[] {
  if (rows.length === 0) return ['No row that has ended has an expected outcome.'];
  const byRule = countOf(rows, ({ basis }) => basis === 'rule');
  const skipsSeats = rows.some(
    ({ basis, seats }) => basis !== 'rule' && seats.some(({ status }) => status === 'not-asked'),
  );
  const notes = [
    seats.length === 0 &&
      "Only a panel file's seats are scored: a pack's agents choose no outcome.",
    byRule > 0 && `Rules decided ${byRule} of the rows. They count for the panel, and for no seat.`,
    noteOnReviews(rows),
    skipsSeats &&
      'Some seats were asked only on some rows, mostly the hard ones. Use "ask: all" to compare seats.',
  ];
  return notes.filter((note) => note !== false);
}
