const UNIT_MS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };
const PART = /(\d+(?:\.\d+)?)(ms|s|m|h|d|w)/g;

export const DURATION = new RegExp(`^(${PART.source})+$`);

/** The milliseconds in a duration such as `500ms`, `1h30m` or `3d`. */
export function durationMs(text: string): number {
  const parts = [...text.matchAll(PART)].map(
    ([, amount, unit]) => Number(amount) * UNIT_MS[unit as keyof typeof UNIT_MS],
  );
  return Math.round(parts.reduce((sum, part) => sum + part, 0));
}
