import type { Backtest, TemplateSummary } from '../records/backtest';

/** How many runs under one template had this expected value and this decision. */
export interface DecisionCount {
  template: number;
  expected?: string;
  decision: string;
  count: number;
  /** How many of those would have had a review. */
  needsReview: number;
}

const sum = (tallies: { count: number }[]): number =>
  tallies.reduce((total, { count }) => total + count, 0);

const byCountDescending = (a: Pick<DecisionCount, 'count' | 'decision'>, b: typeof a): number =>
  b.count - a.count || a.decision.localeCompare(b.decision);

export function summarise(templates: string[], tallies: DecisionCount[]): TemplateSummary[] {
  return templates.map((templateId, position) => {
    const templateTallies = tallies.filter(({ template }) => template === position);
    const counts = new Map<string, number>();
    for (const { decision, count } of templateTallies)
      counts.set(decision, (counts.get(decision) ?? 0) + count);
    const outcomes = [...counts]
      .map(([decision, count]) => ({ decision, count }))
      .sort(byCountDescending);

    const confusion = templateTallies
      .flatMap(({ expected, decision, count }) => (expected ? { expected, decision, count } : []))
      .sort((a, b) => a.expected.localeCompare(b.expected) || byCountDescending(a, b));
    const compared = sum(confusion);
    const agreed = sum(confusion.filter(({ expected, decision }) => expected === decision));
    const agreement =
      compared > 0 ? { compared, agreed, rate: agreed / compared, confusion } : null;
    const needsReview = templateTallies.reduce((total, each) => total + each.needsReview, 0);
    return { templateId, outcomes, needsReview, agreement };
  });
}

export function isBudgetSpent({
  budget_usd,
  attempt_spent_usd,
}: {
  budget_usd: number | null;
  attempt_spent_usd: number;
}): boolean {
  // A sum of prices can fall short of an equal budget by a rounding error.
  return budget_usd !== null && attempt_spent_usd >= budget_usd * (1 - 1e-9);
}

/** `endTimes` comes from `recentEndTimes`. Its last item marks the start of the measured period. */
export function estimatePace(
  endTimes: number[],
  pending: number,
  now: number,
): Pick<Backtest, 'runsPerSecond' | 'secondsLeft'> {
  const seconds = (now - (endTimes.at(-1) ?? now)) / 1000;
  if (endTimes.length < 2 || seconds <= 0) return { runsPerSecond: null, secondsLeft: null };
  const runsPerSecond = (endTimes.length - 1) / seconds;
  return { runsPerSecond, secondsLeft: Math.ceil(pending / runsPerSecond) };
}
