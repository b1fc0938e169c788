// The format of `models.yaml`, and its reader.
import { existsSync } from 'node:fs';
import { z } from 'zod';
import { errorAt, problemsError, type Problem } from '../scenario/problem';
import { readDocument } from '../scenario/reading/document';
import { checkShape } from '../scenario/reading/shape';
import type { Tree } from '../scenario/reading/yaml-tree';
import type { Path } from '../scenario/values';
import { textWithVariables } from '../scenario/variables';
import { cacheByStamp } from '../util/file-cache';
import { didYouMean } from '../util/nearest-name';
import { BUILT_IN_PROVIDERS, builtInKind, PROVIDER_KINDS } from './vendors';

const PROVIDER_NAME = /^[A-Za-z0-9][\w.-]*$/;
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const TRANSPORT_HEADER =
  /^(connection|content-length|expect|keep-alive|proxy-authorization|transfer-encoding|upgrade)$/i;

const dollars = z.number().min(0);

const priceSchema = z
  .object({
    input: dollars,
    output: dollars.describe('Also the price of reasoning tokens.'),
    cachedInput: dollars.optional().describe('Input read from a cache. Default: `input`.'),
    cacheWrite: dollars.optional().describe('Input written to a cache. Default: `input`.'),
  })
  .describe('Dollars a million tokens.');

const providerSchema = z.object({
  kind: z
    .enum(PROVIDER_KINDS)
    .optional()
    .describe('The API that the provider has. Default: `openai-compatible`.'),
  baseUrl: textWithVariables.optional().describe('A query string is kept. May contain `${NAME}`.'),
  apiKey: textWithVariables.optional().describe('Write `${NAME}` to read it from a variable.'),
  headers: z
    .record(z.string(), textWithVariables)
    .optional()
    .describe('Sent with every request. A value may contain `${NAME}`.'),
  region: textWithVariables.optional().describe('For Bedrock. Default: `AWS_REGION`.'),
  structuredOutputs: z
    .boolean()
    .optional()
    .describe(
      "Set it to false if an OpenAI-compatible endpoint refuses `json_schema`. A translated request's schema then goes in the prompt.",
    ),
  maxConcurrent: z.int().min(1).optional().describe('Calls at once. Default: no limit.'),
  requestsPerMinute: z.number().positive().optional().describe('Default: no limit.'),
  prices: z
    .record(z.string(), priceSchema)
    .optional()
    .describe("By the provider's name for each model. Default: the list price, if it is known."),
});

const budgetSchema = z.object({
  usdPerDay: dollars.optional().describe('For all runs together. Default: no limit.'),
  usdPerRun: dollars.optional().describe('For one run. Default: no limit.'),
});

const modelsFileSchema = z.object({
  providers: z
    .record(z.string().regex(PROVIDER_NAME), providerSchema)
    .optional()
    .describe('Further providers, and settings for the built-in ones.'),
  budget: budgetSchema.optional(),
});

export type Price = z.infer<typeof priceSchema>;
export type ProviderSettings = z.infer<typeof providerSchema>;

export interface ModelsFile {
  providers: Map<string, ProviderSettings>;
  budget: z.infer<typeof budgetSchema>;
}

export const NO_MODELS_FILE: ModelsFile = { providers: new Map(), budget: {} };

// `checkShape` does not look for unknown keys inside a record, so each entry is checked alone.
const unchecked = z.record(z.string(), z.unknown()).optional();
const fileOutline = modelsFileSchema.extend({ providers: unchecked });
const providerOutline = providerSchema.extend({ headers: unchecked, prices: unchecked });

/** The contents of `schemas/models.schema.json`. */
export function modelsJsonSchema(): object {
  return { title: 'Model providers', ...z.toJSONSchema(modelsFileSchema, { target: 'draft-7' }) };
}

/** Undefined if there is no such file. Throws `INVALID_CONFIG` with each problem's line. */
export const readModelsFile = cacheByStamp((file): ModelsFile | undefined => {
  if (!existsSync(file)) return undefined;
  const { tree, problems } = readDocument(file);
  const outline = check(fileOutline.optional(), tree, [], problems);
  const providers = entriesAt(tree, 'providers').map(
    ([name, node]) => [name, readProvider(name, node, problems)] as const,
  );
  if (problems.length > 0) throw problemsError('INVALID_CONFIG', problems);
  return { providers: new Map(providers), budget: outline?.budget ?? {} };
});

function readProvider(name: string, tree: Tree, problems: Problem[]): ProviderSettings {
  const base = ['providers', name];
  const problemsBefore = problems.length;
  const outline = check(providerOutline.optional(), tree, base, problems);
  const mistake = problems.length === problemsBefore && providerMistake(name, outline ?? {});
  if (mistake) problems.push(errorAt(tree.at, `provider "${name}" ${mistake}`));

  for (const [header, { at }] of entriesAt(tree, 'headers')) {
    if (!HEADER_NAME.test(header) || TRANSPORT_HEADER.test(header)) {
      problems.push(errorAt(at, `"${withoutValue(header)}" is not a header that can be set`));
    }
  }
  function record<Value>(key: string, schema: z.ZodType<Value>): Record<string, Value> {
    const entries = entriesAt(tree, key).flatMap(([entry, node]) => {
      const value = check(schema, node, [...base, key, withoutValue(entry, key)], problems);
      return value === undefined ? [] : [[entry, value] as const];
    });
    return Object.fromEntries(entries);
  }
  return {
    ...outline,
    headers: record('headers', textWithVariables),
    prices: record('prices', priceSchema),
  };
}

function providerMistake(
  name: string,
  { kind, baseUrl, region }: z.infer<typeof providerOutline>,
): string | undefined {
  if (!PROVIDER_NAME.test(name)) return 'must be named with letters, digits, ".", "-" and "_" only';
  const ownKind = builtInKind(name);
  if (ownKind && kind && kind !== ownKind) return 'is built in, so its kind cannot be changed';
  const actualKind = ownKind ?? kind ?? 'openai-compatible';
  if (!ownKind && !baseUrl && ['openai-compatible', 'azure'].includes(actualKind)) {
    return `is not built in, so it needs a baseUrl${didYouMean(name, BUILT_IN_PROVIDERS)}`;
  }
  if (region && actualKind !== 'bedrock') return 'has a region, which only Bedrock takes';
  return undefined;
}

/** Like `checkShape`, but every unknown key is an error, and no message quotes a possible secret. */
function check<Value>(
  schema: z.ZodType<Value>,
  tree: Tree,
  base: Path,
  problems: Problem[],
): Value | undefined {
  const checked = checkShape(schema, tree, { base, refusesBlanks: true });
  for (const problem of checked.problems) {
    const message = problem.message
      .replace(' is ignored; known keys', '; known keys')
      .replace(/( must be (?:text|a map)), not .*/s, '$1')
      .replace(/^(unknown key "[^":=]*[:=])[^"]+/, '$1…');
    problems.push({ ...problem, severity: 'error', message });
  }
  return checked.value;
}

/** Without a space after the colon, YAML reads `name:secret` as one key. Model names have colons. */
function withoutValue(key: string, parent = 'headers'): string {
  return parent === 'headers' ? key.replace(/([:=]).+/s, '$1…') : key;
}

function entriesAt(tree: Tree, key: string): [string, Tree][] {
  const children = [...(tree.children?.get(key)?.children ?? [])];
  return children.filter((entry): entry is [string, Tree] => typeof entry[0] === 'string');
}
