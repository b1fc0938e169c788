// What `tools/list` answers.
import type { Tool } from '@modelcontextprotocol/sdk/types.js';
import { z } from 'zod';
import type { Logger } from '../config/log';
import { asObject } from '../run/json';
import type { OutcomeDefinition } from '../run/panel/definition';
import type { RunRecord } from '../run/record';
import type { Catalog } from '../scenario/catalog';
import { merge } from '../scenario/values';
import type { Variant } from '../scenario/variant';
import { isConveneError } from '../util/errors';
import { shorten } from '../util/text';
import { getRunArguments } from './arguments';
import { toolInputSchema } from './input-schema';
import { runResultSchema } from './result';
import { refsByToolName } from './tool-names';
import { GET_RUN } from './wire';

type Mode = RunRecord['mode'];

/** Azure OpenAI's limit. */
const MAX_DESCRIPTION_CHARS = 1024;

const MODE_NOTES: Record<Mode, string> = {
  live: "The run is live: the decision's actions are carried out.",
  sandbox: "The run is in sandbox mode: the decision's actions are not carried out.",
};

/** As an input schema, it allows fields that a later version adds. */
function toJsonSchema(schema: z.ZodObject): Tool['inputSchema'] {
  const { $schema, ...json } = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  return json as Tool['inputSchema'];
}

const OUTPUT_SCHEMA = toJsonSchema(runResultSchema);

const GET_RUN_TOOL: Tool = {
  name: GET_RUN,
  title: 'Get a run',
  description:
    'Gets the status and the decision of a run that another tool started. It waits a while for ' +
    'the run to end. If the run has still not ended, call it again later.',
  inputSchema: toJsonSchema(getRunArguments),
  outputSchema: OUTPUT_SCHEMA,
  annotations: { readOnlyHint: true, openWorldHint: false },
};

/** Leaves out a panel or scenario that is broken. */
export function listTools(catalog: Catalog, mode: Mode, log: Logger): Tool[] {
  const tools = [...refsByToolName(catalog)].flatMap(([name, ref]) => {
    try {
      return toTool(name, catalog.variant(ref), mode);
    } catch (error) {
      // `GET /catalog/problems` reports the expected errors.
      if (!isConveneError(error)) log.error({ err: error, ref }, 'a tool could not be listed');
      return [];
    }
  });
  return [...tools, GET_RUN_TOOL];
}

function toTool(name: string, variant: Variant, mode: Mode): Tool {
  const { metadata, spec, panel, inputRules } = variant;
  const outcomes: OutcomeDefinition[] =
    panel?.definition.outcomes ??
    spec.outputs?.expectedDecisionKinds?.map((name) => ({ name })) ??
    [];
  // Not an `enum`: clients check results against the list that they have cached, and would refuse
  // the decision of a panel that has gained an outcome since.
  const outcome = outcomes.length > 0 ? { examples: outcomes.map((each) => each.name) } : {};
  return {
    name,
    title: metadata.name,
    description: describeTool(variant, outcomes, mode),
    inputSchema: toolInputSchema(inputRules),
    outputSchema: merge(OUTPUT_SCHEMA, { properties: { decision: { properties: { outcome } } } }),
    annotations: { readOnlyHint: false, destructiveHint: mode === 'live', openWorldHint: true },
  };
}

function describeTool({ metadata }: Variant, outcomes: OutcomeDefinition[], mode: Mode): string {
  const question = `${metadata.deprecated ? 'Deprecated. ' : ''}${metadata.summary ?? metadata.name}`;
  const usage = `Starts a run that decides this. ${MODE_NOTES[mode]} If it has not ended when the call returns, give its runId to ${GET_RUN}.`;
  const join = (...parts: string[]): string => parts.filter(Boolean).join('\n\n');
  if (outcomes.length > 0) {
    const full = join(question, ['Outcomes:', ...outcomes.map(describeOutcome)].join('\n'), usage);
    if (full.length <= MAX_DESCRIPTION_CHARS) return full;
  }
  const names = outcomes.map(({ name }) => name).join(', ');
  const rest = join(names && shorten(`Outcomes: ${names}`, MAX_DESCRIPTION_CHARS / 2), usage);
  return join(shorten(question, MAX_DESCRIPTION_CHARS - rest.length - 2), rest);
}

function describeOutcome({ name, description, fields }: OutcomeDefinition): string {
  const names = Object.keys(asObject(fields?.properties) ?? {}).join(', ');
  return `- ${name}${names && ` (with ${names})`}${description ? `: ${description}` : ''}`;
}
