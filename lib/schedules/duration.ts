import { z } from 'zod';

const UNIT_MS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };
const DURATION = /^(\d+[smhdw])+$/;
const MAX_DURATION = '366d';

/** The milliseconds in a duration such as `15m` or `1h30m`. */
export function durationMs(text: string): number {
  return [...text.matchAll(/(\d+)(\D)/g)].reduce(
    (sum, [, amount, unit]) => sum + Number(amount) * UNIT_MS[unit as keyof typeof UNIT_MS],
    0,
  );
}

export function durationSchema(min: string): z.ZodString {
  const malformed = ({ input }: { input?: unknown }): string =>
    `must be a duration such as "90s", "15m", "1h30m" or "7d", not ${JSON.stringify(input)}`;
  return z
    .string({ error: malformed })
    .regex(DURATION, { error: malformed, abort: true })
    .refine(
      (text) => durationMs(text) >= durationMs(min) && durationMs(text) <= durationMs(MAX_DURATION),
      { error: ({ input }) => `must be from ${min} to ${MAX_DURATION}, not ${String(input)}` },
    );
}
