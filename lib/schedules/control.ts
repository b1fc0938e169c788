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
import { checkFileInputs } from '../store/file-inputs';
import { setScheduleFiles } from '../store/files';
import { addScheduleId, listScheduleIds, removeScheduleId } from '../store/schedule-ids';
import type { Store } from '../store/store';
import type { Temporal } from '../temporal/connection';
import { SCHEDULED_RUN_WORKFLOW } from '../temporal/contract';
import { ConveneError, isConveneError } from '../util/errors';
import { mapConcurrently } from '../util/map-concurrently';
import { checkDefinition, type Schedule, type ScheduleDefinition } from './schedule';
import { definitionOf, temporalIdOf, toSchedule, toTemporalSchedule } from './temporal-mapping';

export interface ScheduleDeps {
  temporal: Temporal;
  store: Store;
  catalog: Catalog;
}

const DESCRIBE_CONCURRENCY = 10;

/**
 * Calls `work` with the schedule. Throws `SCHEDULE_NOT_FOUND` if it is missing or not Convene's.
 */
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
      if (description.action.workflowType !== SCHEDULED_RUN_WORKFLOW) throw notFound;
      return work(handle, description);
    });
  } catch (error) {
    throw error instanceof ScheduleNotFoundError ? notFound : translateError(error);
  }
}

/**
 * Maps Temporal's INVALID_ARGUMENT to a `VALIDATION_ERROR`. Temporal can reject a schedule that
 * passed validation here, such as one with a time zone that is newer than its database.
 */
function translateError(error: unknown): unknown {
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
  definition: ScheduleDefinition,
  paused: boolean,
): Promise<void> {
  const files = await checkFileInputs(store, checkDefinition(catalog, definition));
  // Store the id first: an id without a schedule is harmless.
  await addScheduleId(store, id);
  try {
    await temporal.call(({ schedule }) =>
      schedule.create({
        scheduleId: temporalIdOf(temporal, id),
        ...toTemporalSchedule(temporal, id, definition),
        state: { paused },
      }),
    );
  } catch (error) {
    if (!(error instanceof ScheduleAlreadyRunning)) throw translateError(error);
    throw new ConveneError('CONFLICT', `There is a schedule "${id}" already.`, { cause: error });
  }
  await setScheduleFiles(store, id, files);
}

/** A paused schedule stays paused, and active runs are not affected. */
export async function updateSchedule(
  { temporal, store, catalog }: ScheduleDeps,
  id: string,
  change: (current: ScheduleDefinition) => ScheduleDefinition,
): Promise<void> {
  const current = await withSchedule(temporal, id, (_, description) => definitionOf(description));
  const files = await checkFileInputs(store, checkDefinition(catalog, change(current)));
  await withSchedule(temporal, id, (handle) =>
    handle.update((latest) => {
      const definition = change(definitionOf(latest));
      checkDefinition(catalog, definition);
      return { ...toTemporalSchedule(temporal, id, definition), state: latest.state };
    }),
  );
  await setScheduleFiles(store, id, files);
}

export async function deleteSchedule({ temporal, store }: ScheduleDeps, id: string): Promise<void> {
  await withSchedule(temporal, id, (handle) => handle.delete());
  await removeScheduleId(store, id);
}

/**
 * Sorted by id. Temporal's list lags behind both creation and deletion, so the ids from that list
 * and from the store are only candidates, and each is looked up.
 */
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
  return (await mapConcurrently([...candidates].sort(), DESCRIBE_CONCURRENCY, find)).flat();
}
