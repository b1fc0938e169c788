function percentile(values: number[], fraction: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(fraction * values.length) - 1] ?? NaN;
}

export const median = (values: number[]): number => percentile(values, 0.5);

export async function measureMs(action: () => unknown): Promise<number> {
  const start = performance.now();
  await action();
  return performance.now() - start;
}

/** Calls `action` `total` times, `concurrency` at a time. Returns the calls per second. */
export async function measureThroughput(
  action: () => Promise<unknown>,
  total: number,
  concurrency: number,
): Promise<number> {
  let started = 0;
  const loop = async (): Promise<void> => {
    while (started++ < total) await action();
  };
  const elapsed = await measureMs(() => Promise.all(Array.from({ length: concurrency }, loop)));
  return (total / elapsed) * 1000;
}

export function report(name: string, value: string): void {
  console.log(`${name.padEnd(46)} ${value}`);
}

export const formatMs = (value: number): string => `${value.toFixed(value < 10 ? 1 : 0)} ms`;
export const formatLatencies = (values: number[]): string =>
  `median ${formatMs(median(values))}, p95 ${formatMs(percentile(values, 0.95))} (${values.length} samples)`;
