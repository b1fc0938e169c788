import { z } from 'zod';
import { scenarioRequestSchema, type RunPlan, type ScenarioRequest } from '../run/plan';
import { runRecordSchema } from '../run/record';
import { requestAt } from '../run/scheduled-run';
import type { Catalog } from '../scenario/catalog';
import { findPlaceholders } from '../scenario/placeholders';
import { ConveneError } from '../util/errors';
import { durationSchema } from './duration';
import { nextRunTimes, timingSchema } from './timing';

export const NEXT_TIMES_SHOWN = 5;

export const scheduleIdSchema = z
  .string()
  .regex(
    /^[A-Za-z0-9][\w.-]{0,99}$/,
    'must be up to 100 letters, digits, dots, dashes and underscores, and begin with a letter or digit',
  );

/**
 * What to do if the schedule fires while its last run is active. Also accepts `BUFFER_ONE` style.
 */
export const overlapSchema = z.preprocess(
  (name) => (typeof name === 'string' ? name.toLowerCase().replace('_', '-') : name),
  z.enum(['skip', 'buffer-one', 'buffer-all', 'cancel-other', 'terminate-other', 'allow-all']),
);

export type Overlap = z.infer<typeof overlapSchema>;

/** Everything that a user specifies for a schedule, except its id. */
export const scheduleDefinitionSchema = z.strictObject({
  ...scenarioRequestSchema.shape,
  ...timingSchema.shape,
  overlap: overlapSchema.default('skip'),
  /**
   * How late a scheduled run may start; a later one is dropped. Temporal's minimum is ten seconds,
   * and its own default is a year.
   */
  catchupWindow: durationSchema('10s').default('5m'),
  jitter: durationSchema('0s').optional(),
});

export type ScheduleDefinition = z.infer<typeof scheduleDefinitionSchema>;

export const scheduleSchema = z.object({
  id: z.string(),
  ...scheduleDefinitionSchema.shape,
  paused: z.boolean(),
  /** Empty while the schedule is paused. */
  nextTimes: z.array(z.string()),
  lastFiredAt: z.string().nullable(),
  /** Scheduled runs that started, were skipped by the overlap policy, or were too late to start. */
  counts: z.object({ fired: z.number(), skipped: z.number(), missed: z.number() }),
  createdAt: z.string(),
  updatedAt: z.string(),
});

export type Schedule = z.infer<typeof scheduleSchema>;

export const scheduleDetailSchema = scheduleSchema.extend({ recentRuns: z.array(runRecordSchema) });

export type ScheduleDetail = z.infer<typeof scheduleDetailSchema>;

export const triggerResultSchema = z.object({
  /** `skipped` and `waiting` result from the overlap policy. */
  outcome: z.enum(['started', 'skipped', 'waiting']),
  runId: z.string().optional(),
});

export type TriggerResult = z.infer<typeof triggerResultSchema>;

export function requestOf(definition: ScheduleDefinition): ScenarioRequest {
  const { cron, every, timezone, overlap, catchupWindow, jitter, ...request } = definition;
  return request;
}

/** Compiles the first scheduled run, to throw now any error that would fail every run. */
export function checkDefinition(catalog: Catalog, definition: ScheduleDefinition): RunPlan {
  const unknown = findPlaceholders(definition.inputs, ['inputs']).find(
    ({ keys, expression }) => keys[0] === 'schedule' && expression !== 'schedule.time',
  );
  if (unknown) {
    throw new ConveneError(
      'VALIDATION_ERROR',
      `${unknown.path.join('.')}: {{ ${unknown.expression} }} is unknown; allowed: {{ schedule.time }}`,
    );
  }
  const [first] = nextRunTimes(definition, Date.now(), 1);
  if (first === undefined) {
    const message = `cron: daylight saving in ${definition.timezone} skips every time that it names`;
    throw new ConveneError('VALIDATION_ERROR', message);
  }
  return catalog.compile(requestAt(requestOf(definition), new Date(first))).plan;
}
