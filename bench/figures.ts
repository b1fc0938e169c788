function percentile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1] ?? NaN;
}

export const median = (values: number[]): number => percentile(values, 0.5);

export async function millisecondsFor(action: () => unknown): Promise<number> {
  const start = performance.now();
  await action();
  return performance.now() - start;
}

/** Does `action` `total` times, `atOnce` at a time. Answers how many it did in a second. */
export async function rateOf(
  action: () => Promise<unknown>,
  total: number,
  atOnce: number,
): Promise<number> {
  let begun = 0;
  const loop = async (): Promise<void> => {
    while (begun++ < total) await action();
  };
  const elapsed = await millisecondsFor(() => Promise.all(Array.from({ length: atOnce }, loop)));
  return (total / elapsed) * 1000;
}

export function report(name: string, figure: string): void {
  console.log(`${name.padEnd(46)} ${figure}`);
}

export const ms = (value: number): string => `${value.toFixed(value < 10 ? 1 : 0)} ms`;
export const spread = (values: number[]): string =>
  `median ${ms(median(values))}, p95 ${ms(percentile(values, 0.95))} (${values.length} samples)`;
