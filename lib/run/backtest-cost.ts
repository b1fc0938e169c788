// How the CLI and the console put a backtest's costs into words.
import { formatCost, formatUsd } from './cost';

interface Estimate {
  usd: number | null;
  unpricedSeats: string[];
  method: string;
}

interface Spending {
  cost: {
    spentUsd: number;
    savedUsd: number;
    unpricedCalls: number;
    budgetUsd: number | null;
    isBudgetSpent: boolean;
  };
  progress: { cancelled: number };
}

export function describeEstimate({ usd, unpricedSeats, method }: Estimate): string {
  const seats = unpricedSeats.join(', ');
  if (usd === null)
    return `Estimated cost: unknown. ${seats ? `No price is known for these seats: ${seats}.` : method}`;
  const rest = seats && `, plus these seats, whose price is unknown: ${seats}`;
  return `Estimated cost: ${usd > 0 ? 'about ' : ''}${formatUsd(usd)}${rest}. ${method}`;
}

/** Empty if no model was called and there is no budget. */
export function describeCost({ cost, progress }: Spending): string {
  const { spentUsd, savedUsd, unpricedCalls, budgetUsd, isBudgetSpent } = cost;
  if (!spentUsd && !savedUsd && !unpricedCalls && budgetUsd === null) return '';
  const stoppedRows = isBudgetSpent && progress.cancelled > 0;
  return [
    `Spent: ${formatCost({ estimatedCostUsd: spentUsd, unpricedCalls })}.`,
    unpricedCalls > 0 && `Calls of unknown price: ${unpricedCalls}.`,
    savedUsd > 0 && `Saved by reuse: ${formatUsd(savedUsd)}.`,
    budgetUsd !== null &&
      `Budget: ${formatUsd(budgetUsd)} for each attempt${stoppedRows ? ', which ran out before the last row' : ''}.`,
  ]
    .filter(Boolean)
    .join(' ');
}
