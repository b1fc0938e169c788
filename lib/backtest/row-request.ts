import type { JsonObject } from '../run/json';
import type { ScenarioRequest } from '../run/plan';

/** A row is checked with the request that it runs with, so that both have the same size. */
export function rowRequest(
  scenarioRef: string,
  templateId: string,
  row: number,
  inputs: JsonObject,
): ScenarioRequest {
  return { scenarioRef, templateId, inputs, runLabel: `Row ${row}` };
}
