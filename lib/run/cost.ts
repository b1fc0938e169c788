// How costs are shown, in the API, the CLI and the console.

interface Cost {
  /** Covers the calls whose price is known. */
  estimatedCostUsd?: number;
  unpricedCalls?: number;
}

/** Undefined if $0 would be a guess: some price is unknown, and the other calls cost nothing. */
export function knownCostOf({ estimatedCostUsd, unpricedCalls }: Cost): number | undefined {
  return unpricedCalls && !estimatedCostUsd ? undefined : estimatedCostUsd;
}

/** Cents, or three significant digits for less than ten cents. */
export function formatUsd(usd: number): string {
  const rounded = Number(usd.toPrecision(3));
  const isSmall = rounded > 0 && rounded < 0.1;
  return `$${isSmall ? usd.toLocaleString('en-US', { maximumSignificantDigits: 3 }) : usd.toFixed(2)}`;
}

/** `$0.0013`, `at least $0.0013` or `unknown`. */
export function formatCost(cost: Cost): string {
  const usd = knownCostOf(cost);
  if (usd === undefined) return 'unknown';
  return cost.unpricedCalls ? `at least ${formatUsd(usd)}` : formatUsd(usd);
}

/** Such as `1,100 tokens, $0.0013` or `1 token, cost unknown`. */
export function formatUsage(usage: Cost & { totalTokens: number }): string {
  const { totalTokens } = usage;
  const tokens = `${totalTokens.toLocaleString()} token${totalTokens === 1 ? '' : 's'}`;
  return `${tokens}, ${knownCostOf(usage) === undefined ? 'cost ' : ''}${formatCost(usage)}`;
}
