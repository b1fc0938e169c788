// Puts a panel's count into words: the result, or the error that ends the run.
import type { PanelDefinition } from '../run/panel/definition';
import type { Recommendation, SeatResult } from '../run/panel/result';
import type { ScenarioPlan } from '../run/plan';
import { ConveneError } from '../util/errors';
import { notAsked, type Deliberation } from './rounds';

export function ruleResult(
  panel: PanelDefinition,
  { outcome, fields = {}, reason }: NonNullable<ScenarioPlan['ruleAnswer']>,
): Recommendation {
  return { outcome, fields, basis: 'rule', reason, rounds: 0, seats: panel.seats.map(notAsked) };
}

/**
 * Throws `PANEL_UNAVAILABLE` or `BUDGET_EXCEEDED` if too few seats answered, and `NO_AGREEMENT` if
 * no outcome won and no person will decide.
 */
export function voteResult(
  { decide }: PanelDefinition,
  { tally, rounds, seats }: Deliberation,
  { canBeReviewed = false } = {},
): Recommendation {
  const absent = seats.filter(({ status }) => status === 'absent');
  const bar = typeof decide.by === 'number' ? `a share of ${decide.by}` : decide.by;
  const noWinner = `No outcome won by ${bar === 'unanimous' ? 'unanimity' : bar}: ${listAnswers(seats)}.`;

  if ('basis' in tally) {
    const chosenBy = seats
      .filter(({ outcome }) => outcome === tally.outcome)
      .map(({ seat }) => seat);
    const summary =
      tally.basis === 'vote'
        ? `${chosenBy.length} of ${seats.length} seats chose ${tally.outcome}: ${chosenBy.join(', ')}.`
        : noWinner;
    const absences =
      absent.length > 0 ? ` Absent: ${absent.map(({ seat }) => seat).join(', ')}.` : '';
    return { ...tally, reason: summary + absences, rounds, seats };
  }

  const whyAbsent = absent.map(({ seat, reason }) => `\n${seat} was absent. ${reason}`).join('');
  if (tally.failure === 'NO_AGREEMENT') {
    if (canBeReviewed)
      return { outcome: null, fields: {}, basis: null, reason: noWinner, rounds, seats };
    throw new ConveneError(
      'NO_AGREEMENT',
      `${noWinner} Set decide.otherwise to decide such cases.${whyAbsent}`,
    );
  }
  const isOverBudget = absent.some(({ errorCode }) => errorCode === 'BUDGET_EXCEEDED');
  throw new ConveneError(
    isOverBudget ? 'BUDGET_EXCEEDED' : 'PANEL_UNAVAILABLE',
    `Too few seats could answer: the quorum is ${decide.quorum} of ${seats.length}. Retry the run ` +
      `to ask the absent seats again.${whyAbsent}`,
  );
}

function listAnswers(seats: SeatResult[]): string {
  const answers = seats.flatMap(({ seat, status, outcome }) => {
    if (status === 'answered') return `${seat} chose ${outcome}`;
    return status === 'abstained' ? `${seat} abstained` : [];
  });
  return answers.join(', ');
}
