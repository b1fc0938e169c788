import type { Models } from '../models/types';
import type { RunHeader } from '../run/header';
import { spentByRun, spentToday } from '../store/model-calls';
import type { Store } from '../store/store';
import { ConveneError } from '../util/errors';

const dollars = (usd: number): string => `$${Number(usd.toPrecision(4))}`;

/**
 * Throws `BUDGET_EXCEEDED` once the run or the day has spent its budget. A call's cost is known only
 * afterwards, so the calls in flight at that moment may exceed the budget.
 */
export async function checkBudget(
  { models, store }: { models: Models; store: Store },
  header?: RunHeader,
): Promise<void> {
  const { usdPerDay, usdPerRun } = models.budget();
  const usdForPanel = header?.plan.scenario?.panel?.budgetUsd;
  if (header && (usdPerRun ?? usdForPanel) !== undefined) {
    const spent = await spentByRun(store, header.runId);
    refuseIfSpent(spent, usdForPanel ?? Infinity, 'This run has', "the panel's budget.usd");
    refuseIfSpent(spent, usdPerRun ?? Infinity, 'This run has', 'budget.usdPerRun');
  }
  if (usdPerDay !== undefined) {
    const spent = await spentToday(store);
    refuseIfSpent(spent, usdPerDay, 'Since midnight UTC, runs have', 'budget.usdPerDay');
  }
}

function refuseIfSpent(spent: number, budget: number, subject: string, setting: string): void {
  if (spent < budget) return;
  throw new ConveneError(
    'BUDGET_EXCEEDED',
    `${subject} spent ${dollars(spent)} on models, and ${setting} is ${dollars(budget)}.`,
  );
}
