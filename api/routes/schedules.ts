import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { toRunRecord } from '../../lib/run/record';
import {
  createSchedule,
  deleteSchedule,
  getSchedule,
  listSchedules,
  updateSchedule,
  withSchedule,
} from '../../lib/schedules/control';
import {
  NEXT_TIMES_SHOWN,
  overlapSchema,
  scheduleDefinitionSchema,
  scheduleDetailSchema,
  scheduleIdSchema,
  scheduleSchema,
  triggerResultSchema,
  type ScheduleDefinition,
  type ScheduleDetail,
} from '../../lib/schedules/schedule';
import { nextRunTimes, timingSchema } from '../../lib/schedules/timing';
import { backfillSchedule, triggerSchedule } from '../../lib/schedules/trigger';
import { listRuns } from '../../lib/store/runs/list';
import { timestampParam } from '../http/params';
import { defineRoutes, route } from '../http/route';
import { validate } from '../http/validate';

const RECENT_RUNS_SHOWN = 10;

const params = z.object({ id: scheduleIdSchema });
const isoTimes = (times: number[]): string[] => times.map((time) => new Date(time).toISOString());

type Fields = typeof scheduleDefinitionSchema.shape;

/** A PATCH body: every definition field is optional and has no default. Null removes a field. */
const changesSchema = z.strictObject(
  Object.fromEntries(
    Object.entries<z.ZodType>(scheduleDefinitionSchema.shape).map(([name, field]) => [
      name,
      z.nullish(field instanceof z.ZodDefault ? field.unwrap() : field),
    ]),
  ) as { [Name in keyof Fields]: z.ZodOptional<z.ZodNullable<Fields[Name]>> },
);

function applyChanges(
  current: ScheduleDefinition,
  changes: z.infer<typeof changesSchema>,
): ScheduleDefinition {
  const timing = changes.cron || changes.every ? { cron: null, every: null } : {};
  const fields = Object.entries({ ...current, ...timing, ...changes });
  const merged = Object.fromEntries(fields.filter(([, value]) => value !== null));
  return validate(scheduleDefinitionSchema, merged, 'body');
}

export const scheduleRoutes = defineRoutes((services) => {
  const { temporal, store } = services;

  async function loadDetail(id: string): Promise<ScheduleDetail> {
    const [schedule, runs] = await Promise.all([
      getSchedule(temporal, id),
      listRuns(store, { scheduleId: id }, { limit: RECENT_RUNS_SHOWN }),
    ]);
    return { ...schedule, recentRuns: runs.map(toRunRecord) };
  }

  const pauseOrResumeRoute = (verb: 'pause' | 'resume', summary: string) =>
    route({
      method: 'post',
      path: `/schedules/:id/${verb}`,
      summary,
      params,
      status: 200,
      response: scheduleDetailSchema,
      async handle({ params: { id }, caller, audit }) {
        const note = `${verb}d by ${caller.name}`;
        await withSchedule(temporal, id, (handle) =>
          verb === 'pause' ? handle.pause(note) : handle.unpause(note),
        );
        await audit(`schedule.${verb}`, id);
        return loadDetail(id);
      },
    });

  return [
    route({
      method: 'post',
      path: '/schedules',
      summary: 'Run a scenario on a schedule',
      body: scheduleDefinitionSchema.extend({
        id: scheduleIdSchema.optional(),
        paused: z.boolean().default(false),
      }),
      response: scheduleDetailSchema,
      async handle({ body: { id = randomUUID(), paused, ...definition }, audit }) {
        await createSchedule(services, id, definition, paused);
        await audit('schedule.create', id, { scenarioRef: definition.scenarioRef });
        return loadDetail(id);
      },
    }),
    route({
      method: 'post',
      path: '/schedules/preview',
      summary: 'See the next times of a cron expression or an interval, saving nothing',
      access: 'read',
      status: 200,
      body: timingSchema,
      response: z.object({ nextTimes: z.array(z.string()) }),
      handle: ({ body }) => ({
        nextTimes: isoTimes(nextRunTimes(body, Date.now(), NEXT_TIMES_SHOWN)),
      }),
    }),
    route({
      method: 'get',
      path: '/schedules',
      summary: 'List schedules',
      response: z.object({ data: z.array(scheduleSchema), total: z.number().int() }),
      async handle() {
        const data = await listSchedules(services);
        return { data, total: data.length };
      },
    }),
    route({
      method: 'get',
      path: '/schedules/:id',
      summary: 'Read a schedule, with its next times and recent runs',
      params,
      response: scheduleDetailSchema,
      handle: ({ params: { id } }) => loadDetail(id),
    }),
    route({
      method: 'patch',
      path: '/schedules/:id',
      summary: 'Change a schedule',
      params,
      body: changesSchema,
      response: scheduleDetailSchema,
      async handle({ params: { id }, body, audit }) {
        await updateSchedule(services, id, (current) => applyChanges(current, body));
        await audit('schedule.update', id, { changed: Object.keys(body) });
        return loadDetail(id);
      },
    }),
    route({
      method: 'delete',
      path: '/schedules/:id',
      summary: 'Delete a schedule, keeping its runs',
      params,
      status: 204,
      async handle({ params: { id }, audit }) {
        await deleteSchedule(services, id);
        await audit('schedule.delete', id);
      },
    }),
    pauseOrResumeRoute('pause', 'Stop a schedule from firing'),
    pauseOrResumeRoute('resume', 'Let a paused schedule fire again'),
    route({
      method: 'post',
      path: '/schedules/:id/trigger',
      summary: 'Fire a schedule now',
      params,
      body: z.strictObject({ overlap: overlapSchema.optional() }),
      status: 202,
      response: triggerResultSchema,
      async handle({ params: { id }, body, audit }) {
        const triggered = await triggerSchedule(services, id, body.overlap);
        await audit('schedule.trigger', id, triggered);
        return triggered;
      },
    }),
    route({
      method: 'post',
      path: '/schedules/:id/backfill',
      summary: "Fire for each of a schedule's times in a past range",
      params,
      body: z.strictObject({
        from: timestampParam,
        to: timestampParam,
        overlap: overlapSchema.default('buffer-all'),
      }),
      status: 202,
      response: z.object({ times: z.array(z.string()) }),
      async handle({ params: { id }, body, audit }) {
        const times = isoTimes(await backfillSchedule(services, id, body));
        await audit('schedule.backfill', id, { from: times[0], to: times.at(-1) });
        return { times };
      },
    }),
  ];
});
