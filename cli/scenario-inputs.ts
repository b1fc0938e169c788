import type { ConveneClient } from '../lib/client';
import type { JsonObject } from '../lib/run/json';
import { gatherInputs } from '../lib/scenario/inputs/given';
import { parseScenarioRef } from '../lib/scenario/reading/pack-index';

export interface InputOptions {
  template?: string;
  inputs?: string;
  set?: string[];
}

/** The inputs that `--inputs` and `--set` give, in the types of the server's scenario. */
export async function inputsFor(
  client: ConveneClient,
  scenarioRef: string,
  { template, inputs, set }: InputOptions,
): Promise<JsonObject> {
  const { pack, scenario, version } = parseScenarioRef(scenarioRef);
  const segments = ['packs', pack, 'scenarios', scenario, 'versions', version, 'launch-schema'];
  const path = `/${segments.map(encodeURIComponent).join('/')}`;
  const form = await client.request<{ formSchema: JsonObject }>('GET', path, {
    query: { template },
  });
  return gatherInputs(form.formSchema, inputs, set);
}
