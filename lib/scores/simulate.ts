// Decides a backtest's rows as another panel would have, from the seats' recorded answers.
import type { SeatRecord } from '../records/row-record';
import type { MeasuredPanel } from '../records/scores';
import type { JsonObject } from '../run/json';
import type { DecideSettings } from '../run/panel/definition';
import {
  defaultQuorum,
  isSettled,
  mergeFields,
  seatsNeeded,
  tally,
  type Voting,
} from '../run/panel/tally';
import type { LabelledRow } from './score';

export type Candidate = Pick<MeasuredPanel, 'seats' | 'by' | 'ask'>;

export interface Decided {
  /** Null if the run would have failed. */
  outcome: string | null;
  /** Set only on a row that expects fields. */
  fields?: JsonObject;
  cost: number;
  /** Whether a rule or the vote decided, and not `otherwise`. */
  isAgreed: boolean;
}

export type Simulator = (candidate: Candidate) => Decided[];

interface SimulatorOptions extends Pick<DecideSettings, 'otherwise'> {
  costOf: (seat: SeatRecord) => number;
}

/** How a round goes, which depends only on which seats agree, and not on what they chose. */
interface Course {
  asked: string[];
  basis?: 'vote' | 'otherwise';
  /** A seat that chose the winning outcome. */
  winner?: string;
}

type Answers = Map<string, SeatRecord>;

export function createSimulator(rows: LabelledRow[], options: SimulatorOptions): Simulator {
  const { otherwise, costOf } = options;
  const answers = rows.map(({ seats }): Answers => new Map(seats.map((each) => [each.seat, each])));
  let cached = { seats: '', patterns: [] as string[] };

  return (candidate) => {
    const names = candidate.seats.map(({ name }) => name).sort();
    if (cached.seats !== names.join('\n'))
      cached = { seats: names.join('\n'), patterns: answers.map((each) => patternOf(names, each)) };
    const courses = new Map<string, Course>();

    return rows.map((row, index) => {
      if (row.basis === 'rule')
        return { outcome: row.outcome, fields: row.fields, cost: 0, isAgreed: true };
      const [given, pattern] = [answers[index]!, cached.patterns[index]!];
      if (!courses.has(pattern)) courses.set(pattern, holdRound(candidate, otherwise, given));
      const { asked, basis, winner } = courses.get(pattern)!;
      const fallback = basis === 'otherwise' ? otherwise! : null;
      const outcome = basis === 'vote' ? given.get(winner!)!.outcome : fallback;
      const fieldsOf = (name: string): JsonObject[] =>
        given.get(name)!.outcome === outcome ? [given.get(name)!.fields ?? {}] : [];
      return {
        outcome,
        fields: row.expectedFields && mergeFields(asked.flatMap(fieldsOf)),
        cost: asked.reduce((total, name) => total + costOf(given.get(name)!), 0),
        isAgreed: basis === 'vote',
      };
    });
  };
}

/** The same for all rows on which the same seats agree, abstain and are absent. */
function patternOf(names: string[], answers: Answers): string {
  const given = names.map((name) => answers.get(name));
  const outcomes = given.map((each) => each?.outcome ?? null);
  return given
    .map((each, index) =>
      outcomes[index] === null ? each?.status : outcomes.indexOf(outcomes[index]!),
    )
    .join();
}

function holdRound(
  { seats, by, ask }: Candidate,
  otherwise: string | undefined,
  answers: Answers,
): Course {
  const panel: Voting = { seats, decide: { by, otherwise, quorum: defaultQuorum(seats.length) } };
  const votes: Answers = new Map();
  const askAll = (names: string[]): void => {
    for (const name of names) votes.set(name, answers.get(name)!);
  };
  if (ask !== 'as-needed') askAll(seats.map(({ name }) => name));
  while (!isSettled(panel, votes, true)) askAll(seatsNeeded(panel, votes, true));

  const asked = [...votes.keys()];
  const result = tally(panel, votes);
  if (!('basis' in result)) return { asked };
  const winner = asked.find((name) => votes.get(name)!.outcome === result.outcome);
  return { asked, basis: result.basis, winner };
}
