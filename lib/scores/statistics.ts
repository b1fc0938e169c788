import type { Agreement } from '../records/scores';

/** The normal distribution's 97.5th percentile. */
const Z = 1.959963984540054;

export const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);

export const mean = (values: number[]): number => sum(values) / values.length;

export const countOf = <Item>(
  items: Item[],
  holds: (item: Item, index: number) => boolean,
): number => items.filter(holds).length;

export function median(values: number[]): number | null {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length / 2) - 1] ?? null;
}

export function standardError(values: number[]): number {
  if (values.length < 2) return 0;
  const centre = mean(values);
  const variance = sum(values.map((value) => (value - centre) ** 2)) / (values.length - 1);
  return Math.sqrt(variance / values.length);
}

/** The 95% Wilson score interval, without a continuity correction. */
export function wilsonInterval(successes: number, trials: number): [number, number] {
  const centre = (successes + Z ** 2 / 2) / (trials + Z ** 2);
  const spread = Math.sqrt((successes * (trials - successes)) / trials + Z ** 2 / 4);
  const margin = (Z * spread) / (trials + Z ** 2);
  return [successes === 0 ? 0 : centre - margin, successes === trials ? 1 : centre + margin];
}

export function agreementOf(isRight: boolean[]): Agreement {
  const compared = isRight.length;
  const agreed = countOf(isRight, Boolean);
  if (compared === 0) return { compared, agreed, agreement: null, interval: null };
  return {
    compared,
    agreed,
    agreement: agreed / compared,
    interval: wilsonInterval(agreed, compared),
  };
}

/** McNemar's exact two-sided p-value, from the rows on which only one of two raters is right. */
export function mcNemar(onlyFirst: number, onlySecond: number): number {
  const trials = onlyFirst + onlySecond;
  // In logarithms, because 2 ** -trials underflows beyond about a thousand trials.
  let logTerm = -trials * Math.LN2;
  let tail = 0;
  for (let k = 0; k <= Math.min(onlyFirst, onlySecond); k += 1) {
    tail += Math.exp(logTerm);
    logTerm += Math.log((trials - k) / (k + 1));
  }
  return Math.min(1, 2 * tail);
}

/** The upper end of the 95% interval for the first rater's lead, by Agresti and Min's method. */
export function greatestLead(onlyFirst: number, onlySecond: number, rows: number): number {
  const [lead, differing, trials] = [onlyFirst - onlySecond, onlyFirst + onlySecond + 1, rows + 2];
  return (lead + Z * Math.sqrt(differing - lead ** 2 / trials)) / trials;
}
