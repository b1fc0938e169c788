import type { JsonObject } from './json';
import type { ScenarioRequest } from './plan';

const TIME_PLACEHOLDER = /\{\{\s*schedule\.time\s*\}\}/g;

/** Replaces `{{ schedule.time }}` in the request's inputs. Other text in braces is unchanged. */
export function requestAt(request: ScenarioRequest, time: Date): ScenarioRequest {
  const fill = (_key: string, value: unknown): unknown =>
    typeof value === 'string' ? value.replace(TIME_PLACEHOLDER, time.toISOString()) : value;
  const inputs = JSON.parse(JSON.stringify(request.inputs ?? {}), fill) as JsonObject;
  return { ...request, inputs };
}

/**
 * Derives a scheduled run's id from the Temporal execution id of the schedule's workflow.
 * Temporal's ids begin with a timestamp, so the random end is moved to the front: people tell runs
 * apart by the first characters.
 */
export function scheduledRunId(executionId: string): string {
  const middle = `${executionId.slice(8, 14)}4${executionId.slice(15, -8)}`;
  return executionId.slice(-8) + middle + executionId.slice(0, 8);
}
