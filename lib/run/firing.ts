import type { JsonObject } from './json';
import type { ScenarioRequest } from './plan';

const TIME_PLACEHOLDER = /\{\{\s*schedule\.time\s*\}\}/g;

/** A schedule's request for one firing. Any other text in braces stays as it is. */
export function requestAt(request: ScenarioRequest, time: Date): ScenarioRequest {
  const fill = (_key: string, value: unknown): unknown =>
    typeof value === 'string' ? value.replace(TIME_PLACEHOLDER, time.toISOString()) : value;
  const inputs = JSON.parse(JSON.stringify(request.inputs ?? {}), fill) as JsonObject;
  return { ...request, inputs };
}

/**
 * The id of the run that a firing starts, from the id of the firing's execution. Temporal's ids
 * begin with the time, so the random end goes first: people tell runs apart by how their ids begin.
 */
export function runIdOfFiring(executionId: string): string {
  const middle = `${executionId.slice(8, 14)}4${executionId.slice(15, -8)}`;
  return executionId.slice(-8) + middle + executionId.slice(0, 8);
}
