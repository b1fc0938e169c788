import path from 'node:path';
import type { ApiClient } from '../api/route-types';
import type { JsonObject } from '../lib/run/json';
import { fileInputNames } from '../lib/run/panel/files';
import type { RunRecord } from '../lib/run/record';
import { gatherInputs, readInputsFile } from '../lib/scenario/inputs/parse';
import { parseScenarioRef } from '../lib/scenario/reading/pack-index';
import { uploadFileInputs } from './file-inputs';
import { findPanel } from './output/print-panel';

export interface InputOptions {
  template?: string;
  inputs?: string;
  set?: string[];
}

/**
 * Reads `--inputs` and `--set`, converts the values to the types in the scenario's schema, and
 * uploads the files that they name.
 */
export async function resolveInputs(
  client: ApiClient,
  scenarioRef: string,
  { template, inputs: inputsFile, set = [] }: InputOptions,
): Promise<JsonObject> {
  const { pack, scenario, version } = parseScenarioRef(scenarioRef);
  const form = await client.call(
    'GET /packs/:packSlug/scenarios/:scenarioSlug/versions/:version/launch-schema',
    {
      params: { packSlug: pack, scenarioSlug: scenario, version },
      query: { template },
    },
  );
  const names = fileInputNames(form.formSchema);
  const setPaths: JsonObject = {};
  const otherAssignments: string[] = [];
  for (const assignment of set) {
    // Text in braces is the JSON of a file that is uploaded already.
    const [, name = '', text] = /^([^=]+)=(?!\s*\{)(.*)$/s.exec(assignment) ?? [];
    if (names.includes(name)) setPaths[name] = text;
    else otherAssignments.push(assignment);
  }
  const inputs = gatherInputs(form.formSchema, inputsFile, otherAssignments);
  const namesInFile = names.filter((name) => !Object.hasOwn(setPaths, name));
  return {
    ...(await uploadFileInputs(client, inputs, namesInFile, path.dirname(inputsFile ?? '.'))),
    ...(await uploadFileInputs(client, setPaths, names, '.')),
  };
}

/** Reads the corrected inputs for a retry of `run`, and uploads the files that they name. */
export async function readRetryInputs(
  client: ApiClient,
  { id, metadata: { scenarioRef, templateId } }: RunRecord,
  file: string,
): Promise<JsonObject> {
  const isPanel = scenarioRef !== undefined && (await findPanel(client, id));
  return isPanel
    ? resolveInputs(client, scenarioRef, { template: templateId, inputs: file })
    : readInputsFile(file);
}
