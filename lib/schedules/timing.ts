import { z } from 'zod';
import { durationMs } from '../util/duration';
import { ConveneError } from '../util/errors';
import { cronProblem, cronTimes } from './cron';
import { durationSchema } from './duration';
import { timeZoneSchema } from './time-zone';

const cron = z
  .string()
  .trim()
  .max(500, { abort: true })
  .superRefine((text, context) => {
    const problem = cronProblem(text);
    if (problem) context.addIssue(`${JSON.stringify(text)} ${problem}`);
  });

/** When a schedule fires: `cron` or `every`, and never both. */
export const timingSchema = z.strictObject({
  cron: cron.optional(),
  every: durationSchema('1s').optional(),
  timezone: timeZoneSchema.default('UTC'),
});

export type Timing = z.infer<typeof timingSchema>;

/** The first `count` firing times after `after`, in milliseconds since 1970, without jitter. */
export function nextRunTimes(
  { cron, every, timezone }: Timing,
  after: number,
  count: number,
): number[] {
  if (cron && !every) return cronTimes(cron, timezone, after, count);
  if (cron || !every) {
    throw new ConveneError(
      'VALIDATION_ERROR',
      'Give exactly one of cron (such as "0 9 * * MON-FRI") and every (such as "15m").',
    );
  }
  // Temporal counts intervals from 1970, not from the schedule's creation.
  const interval = durationMs(every);
  return Array.from({ length: count }, (_, i) => (Math.floor(after / interval) + i + 1) * interval);
}
