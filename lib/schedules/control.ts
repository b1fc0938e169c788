import { status } from '@grpc/grpc-js';
import {
  isGrpcServiceError,
  ScheduleAlreadyRunning,
  ScheduleNotFoundError,
  ServiceError,
  type ScheduleDescription,
  type ScheduleHandle,
} from '@temporalio/client';
import type { Catalog } from '../scenario/catalog';
import { addScheduleId, listScheduleIds, removeScheduleId } from '../store/schedule-ids';
import type { Store } from '../store/store';
import type { Temporal } from '../temporal/connection';
import { FIRING_WORKFLOW } from '../temporal/contract';
import { ConveneError, isConveneError } from '../util/errors';
import { mapConcurrently } from '../util/map-concurrently';
import { checkDefinition, type Definition, type Schedule } from './schedule';
import { definitionOf, temporalIdOf, toSchedule, toTemporal } from './temporal-form';

export interface ScheduleDeps {
  temporal: Temporal;
  store: Store;
  catalog: Catalog;
}

const DESCRIBED_AT_ONCE = 10;

/** Does `work` on a schedule, if it exists and is ours. */
export async function withSchedule<Result>(
  temporal: Temporal,
  id: string,
  work: (handle: ScheduleHandle, description: ScheduleDescription) => Result | Promise<Result>,
): Promise<Result> {
  const notFound = new ConveneError('SCHEDULE_NOT_FOUND', `There is no schedule "${id}".`);
  try {
    return await temporal.call(async ({ schedule }) => {
      const handle = schedule.getHandle(temporalIdOf(temporal, id));
      const description = await handle.describe();
      if (description.action.workflowType !== FIRING_WORKFLOW) throw notFound;
      return work(handle, description);
    });
  } catch (error) {
    throw error instanceof ScheduleNotFoundError ? notFound : refusalOf(error);
  }
}

/** Temporal has the last word on a schedule: it may lack a zone that Node knows, for one. */
function refusalOf(error: unknown): unknown {
  const cause = error instanceof ServiceError ? error.cause : undefined;
  if (!isGrpcServiceError(cause) || cause.code !== status.INVALID_ARGUMENT) return error;
  const message = `Temporal refused the schedule: ${cause.message}`;
  return new ConveneError('VALIDATION_ERROR', message, { cause });
}

export function getSchedule(temporal: Temporal, id: string): Promise<Schedule> {
  return withSchedule(temporal, id, (_, description) => toSchedule(description));
}

export async function createSchedule(
  { temporal, store, catalog }: ScheduleDeps,
  id: string,
  definition: Definition,
  paused: boolean,
): Promise<void> {
  checkDefinition(catalog, definition);
  // First, because an id without a schedule does no harm.
  await addScheduleId(store, id);
  try {
    await temporal.call(({ schedule }) =>
      schedule.create({
        scheduleId: temporalIdOf(temporal, id),
        ...toTemporal(temporal, id, definition),
        state: { paused },
      }),
    );
  } catch (error) {
    if (!(error instanceof ScheduleAlreadyRunning)) throw refusalOf(error);
    throw new ConveneError('CONFLICT', `There is a schedule "${id}" already.`, { cause: error });
  }
}

/** A paused schedule stays paused, and runs that are going are left alone. */
export function updateSchedule(
  { temporal, catalog }: ScheduleDeps,
  id: string,
  change: (current: Definition) => Definition,
): Promise<void> {
  return withSchedule(temporal, id, (handle) =>
    handle.update((current) => {
      const definition = change(definitionOf(current));
      checkDefinition(catalog, definition);
      return { ...toTemporal(temporal, id, definition), state: current.state };
    }),
  );
}

export async function deleteSchedule({ temporal, store }: ScheduleDeps, id: string): Promise<void> {
  await withSchedule(temporal, id, (handle) => handle.delete());
  await removeScheduleId(store, id);
}

/** By id. Temporal's list lags both ways, so it and the store only suggest whom to ask. */
export async function listSchedules({ temporal, store }: ScheduleDeps): Promise<Schedule[]> {
  const prefix = temporalIdOf(temporal, '');
  const candidates = new Set(await listScheduleIds(store));
  await temporal.call(async ({ schedule }) => {
    for await (const { scheduleId } of schedule.list()) {
      if (scheduleId.startsWith(prefix)) candidates.add(scheduleId.slice(prefix.length));
    }
  });

  const find = (id: string): Promise<Schedule | []> =>
    getSchedule(temporal, id).catch((error: unknown) => {
      if (isConveneError(error, 'SCHEDULE_NOT_FOUND')) return [];
      throw error;
    });
  return (await mapConcurrently([...candidates].sort(), DESCRIBED_AT_ONCE, find)).flat();
}
