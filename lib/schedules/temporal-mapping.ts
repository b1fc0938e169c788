// Converts between Convene's schedules and Temporal's.
import type {
  ScheduleDescription,
  ScheduleOptions,
  ScheduleOverlapPolicy,
} from '@temporalio/client';
import type { Temporal } from '../temporal/connection';
import { SCHEDULED_RUN_WORKFLOW, type ScheduledRunInput } from '../temporal/contract';
import { durationMs } from '../util/duration';
import { toTemporalCrons } from './cron';
import {
  NEXT_TIMES_SHOWN,
  requestOf,
  type Overlap,
  type Schedule,
  type ScheduleDefinition,
} from './schedule';
import { resolveZone } from './time-zone';

/** Temporal stores only a compiled spec, so the user's settings go in the workflow's input. */
type StoredInput = ScheduledRunInput & {
  settings: Omit<ScheduleDefinition, keyof ScheduledRunInput['request']>;
};

/**
 * The prefix separates these schedules from others in the namespace, another Convene's included.
 */
export const temporalIdOf = ({ taskQueue }: Temporal, id: string): string =>
  `${taskQueue}-schedule:${id}`;

export const toTemporalOverlap = (overlap: Overlap): ScheduleOverlapPolicy =>
  overlap.toUpperCase().replace('-', '_') as ScheduleOverlapPolicy;

export function toTemporalSchedule(
  temporal: Temporal,
  id: string,
  definition: ScheduleDefinition,
): Pick<ScheduleOptions, 'spec' | 'action' | 'policies'> {
  const { cron, every, timezone, overlap, catchupWindow, jitter } = definition;
  const input: StoredInput = {
    scheduleId: id,
    request: requestOf(definition),
    isSearchable: temporal.isSearchable,
    settings: { cron, every, timezone, overlap, catchupWindow, jitter },
  };
  return {
    spec: {
      cronExpressions: cron ? toTemporalCrons(cron) : [],
      intervals: every ? [{ every: durationMs(every) }] : [],
      timezone: resolveZone(timezone) ?? timezone,
      jitter: jitter ? durationMs(jitter) : undefined,
    },
    action: {
      type: 'startWorkflow',
      workflowType: SCHEDULED_RUN_WORKFLOW,
      workflowId: temporalIdOf(temporal, id),
      taskQueue: temporal.taskQueue,
      args: [input],
    },
    policies: {
      overlap: toTemporalOverlap(overlap),
      catchupWindow: durationMs(catchupWindow),
      pauseOnFailure: false,
    },
  };
}

const storedInputOf = ({ action }: ScheduleDescription): StoredInput =>
  action.args?.[0] as StoredInput;

export function definitionOf(description: ScheduleDescription): ScheduleDefinition {
  const { request, settings } = storedInputOf(description);
  return { ...request, ...settings };
}

export function toSchedule(description: ScheduleDescription): Schedule {
  const { info, state } = description;
  const nextTimes = state.paused ? [] : info.nextActionTimes.slice(0, NEXT_TIMES_SHOWN);
  return {
    id: storedInputOf(description).scheduleId,
    ...definitionOf(description),
    paused: state.paused,
    nextTimes: nextTimes.map((time) => time.toISOString()),
    lastFiredAt: info.recentActions.at(-1)?.takenAt.toISOString() ?? null,
    counts: {
      fired: info.numActionsTaken,
      skipped: info.numActionsSkippedOverlap,
      missed: info.numActionsMissedCatchupWindow,
    },
    createdAt: info.createdAt.toISOString(),
    updatedAt: new Date(Math.max(+info.createdAt, +(info.lastUpdatedAt ?? 0))).toISOString(),
  };
}
