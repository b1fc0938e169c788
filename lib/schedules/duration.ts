import { z } from 'zod';
import { durationMs } from '../util/duration';

const DURATION = /^(\d+[smhdw])+$/;
const MAX_DURATION = '366d';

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
