// Works out a panel's decision again from its definition, its inputs and its recorded answers.
import { ruleResult } from '../../panel/conclude';
import { isReviewDue, reviewRequest } from '../../panel/review';
import type { RunEvent } from '../../run/event';
import { isTrial, type RunHeader } from '../../run/header';
import type { PanelDefinition } from '../../run/panel/definition';
import {
  PANEL_TALLIED,
  SEAT_ANSWERED,
  type Recommendation,
  type SeatResult,
} from '../../run/panel/result';
import { REVIEW_REQUESTED, reviewedResult } from '../../run/panel/review';
import { isSettled, tally, type Votes } from '../../run/panel/tally';
import type { StoredRun } from '../../run/record';
import { parseAnswer } from '../../scenario/panels/answer';
import { applyRules } from '../../scenario/panels/rules';
import { describeDifferences, differences } from '../differences';

type Count = Pick<Recommendation, 'outcome' | 'fields' | 'basis'>;
type RecordedAnswer = SeatResult & { round: number };

const countOf = ({ outcome, fields, basis }: Count): Count => ({ outcome, fields, basis });

export function checkOutcome(run: StoredRun, panel: PanelDefinition, events: RunEvent[]): string[] {
  const dataOf = (...types: string[]): unknown[] =>
    events.filter(({ type }) => types.includes(type)).map(({ data }) => data);
  const [recorded] = dataOf(PANEL_TALLIED, REVIEW_REQUESTED) as Recommendation[];
  if (!recorded) return ['The run has no count of the answers.'];

  const problems = checkAnswers(panel, recorded, dataOf(SEAT_ANSWERED) as RecordedAnswer[]);
  const count = countAgain(run.header, panel, recorded);
  if (typeof count === 'string') return [...problems, count];
  return [
    ...problems,
    ...describeDifferences({ count: countOf(recorded) }, { count }, 'the rules and the answers'),
    ...checkDecision(run, panel, { ...recorded, ...count }),
  ];
}

function votesOf(seats: SeatResult[]): Votes {
  const asked = seats.filter(({ status }) => status !== 'not-asked');
  return new Map(asked.map((result) => [result.seat, result]));
}

/** The panel's result before any review, or why it cannot have had one. */
function countAgain(
  { plan }: RunHeader,
  panel: PanelDefinition,
  { seats, rounds }: Recommendation,
): Count | string {
  const byRule = applyRules(panel.rules, { inputs: plan.scenario!.inputs });
  if (byRule) {
    const answer = parseAnswer(panel.outcomes, byRule);
    return countOf(ruleResult(panel, { ...answer, outcome: answer.outcome! }));
  }

  const votes = votesOf(seats);
  const isLastRound = rounds === panel.decide.rounds;
  const mayStopEarly = panel.decide.ask !== 'all' && isSettled(panel, votes, isLastRound);
  const unasked = panel.seats.find(({ name }) => !votes.has(name));
  if (unasked && !mayStopEarly) return `The count needed the answer of ${unasked.name}.`;

  const counted = tally(panel, votes);
  const hasWinner = 'basis' in counted && counted.basis === 'vote';
  if (rounds > panel.decide.rounds || !(hasWinner || isLastRound))
    return `The count was made in round ${rounds} of ${panel.decide.rounds}.`;
  if ('basis' in counted) return counted;
  if (counted.failure === 'PANEL_UNAVAILABLE') return 'Too few seats answered for the quorum.';
  return { outcome: null, fields: {}, basis: null };
}

/** Compares the answers that were counted with the seats' own events. */
function checkAnswers(
  panel: PanelDefinition,
  { seats, rounds }: Recommendation,
  answers: RecordedAnswer[],
): string[] {
  const answersIn = (round: number): Votes => votesOf(answers.filter((a) => a.round === round));
  const choiceOf = ({ status, outcome, fields }: Partial<SeatResult>): object => ({
    status,
    outcome,
    fields,
  });
  const problems: string[] = [];
  const lastRound = answersIn(rounds);
  for (const [seat, counted] of votesOf(seats)) {
    const answer = lastRound.get(seat);
    if (!answer) problems.push(`${seat} was counted, but gave no answer in round ${rounds}.`);
    else if (differences(choiceOf(answer), choiceOf(counted)).length > 0)
      problems.push(`The answer that was counted for ${seat} is not the one in its event.`);
  }
  for (let round = 1; round < rounds; round += 1) {
    const counted = tally(panel, answersIn(round));
    if ('basis' in counted && counted.basis === 'vote')
      problems.push(`${counted.outcome} had won in round ${round}, but the panel went on.`);
  }
  return problems;
}

function checkDecision(
  { header, progress: { decision, review } }: StoredRun,
  panel: PanelDefinition,
  counted: Recommendation,
): string[] {
  const isDue = !isTrial(header) && panel.review && isReviewDue(header, panel.review, counted);
  if (isDue && !review) return ['The case needed a review, and had none.'];
  if (!isDue && review) return ['The case had a review that its definition does not ask for.'];

  const onTimeout = review && reviewRequest(panel, panel.review!, counted).onTimeout;
  const result = review ? reviewedResult({ ...review, onTimeout }) : counted;
  if (!result) return ['The review ended without an outcome.'];
  const { outcome, fields, basis } = result;
  if (!panel.outcomes.some(({ name }) => name === outcome))
    return [`The answers give ${outcome ?? 'no outcome'}, which the panel does not declare.`];
  return describeDifferences(
    { decision: { action: decision?.action, fields: decision?.fields, basis: decision?.basis } },
    { decision: { action: outcome, fields, basis } },
    review ? 'the review' : 'the answers',
  );
}
