// What advice does not measure, or changes without measuring.
import type { Advice } from '../records/scores';
import { defaultQuorum } from '../run/panel/tally';
import type { Panel } from '../scenario/panels/define';
import { MAX_COMBINED_SEATS } from './candidates';
import { noteOnReviews, type LabelledRow } from './score';

/** Below this, the held-out half's interval is wider than most differences between panels. */
const FEW_ROWS = 100;

export function notesOn(
  { definition: { seats, outcomes, decide } }: Panel,
  rows: LabelledRow[],
  costUnit: Advice['costUnit'],
): string[] {
  const hasUncheckedFields =
    outcomes.some(({ fields }) => fields) && !rows.some(({ expectedFields }) => expectedFields);
  const notes = [
    rows.length < FEW_ROWS && `${rows.length} rows are few. Read the intervals before you act.`,
    hasUncheckedFields &&
      'Other seats can give other fields, which these rows do not check. Add expected.FIELD columns.',
    noteOnReviews(rows),
    costUnit === 'answers' && 'The seats are unpriced or free, so cost is counted in answers.',
    decide.rounds > 1 && 'Other panels are tried on the first round, without a debate.',
    decide.quorum !== defaultQuorum(seats.length) &&
      `Other panels have the default quorum, and not this one's ${decide.quorum}.`,
    seats.length > MAX_COMBINED_SEATS &&
      `Every seat is tried alone, but only ${MAX_COMBINED_SEATS} of them in combinations.`,
  ];
  return notes.filter((note) => note !== false);
}
