import type { ApiClient } from '../api/route-types';
import type { JsonObject } from '../lib/run/json';
import { gatherInputs } from '../lib/scenario/inputs/parse';
import { parseScenarioRef } from '../lib/scenario/reading/pack-index';

export interface InputOptions {
  template?: string;
  inputs?: string;
  set?: string[];
}

/** Reads `--inputs` and `--set`, and converts the values to the types in the scenario's schema. */
export async function resolveInputs(
  client: ApiClient,
  scenarioRef: string,
  { template, inputs, set }: InputOptions,
): Promise<JsonObject> {
  const { pack, scenario, version } = parseScenarioRef(scenarioRef);
  const form = await client.call(
    'GET /packs/:packSlug/scenarios/:scenarioSlug/versions/:version/launch-schema',
    {
      params: { packSlug: pack, scenarioSlug: scenario, version },
      query: { template },
    },
  );
  return gatherInputs(form.formSchema, inputs, set);
}
