// A batch keeps its own copy of the scenario, so that an edit cannot split its rows between versions.
import type { JsonObject } from '../run/json';
import { compileInputSchema } from '../scenario/inputs/schema';
import type { Location } from '../scenario/problem';
import { leaf } from '../scenario/reading/yaml-tree';
import type { CompilableVariant, Variant } from '../scenario/variant';

/** A variant as plain JSON. */
export interface PinnedVariant extends Pick<
  Variant,
  'templateId' | 'metadata' | 'spec' | 'guardPolicy'
> {
  ref: string;
  at: Location;
  inputRules: Omit<Variant['inputRules'], 'schema'> & { schema: JsonObject };
}

export function pin(variant: Variant): PinnedVariant {
  const { scenario, templateId, metadata, spec, guardPolicy, inputRules } = variant;
  const rules = { ...inputRules, schema: inputRules.schema.json };
  return {
    ref: scenario.ref,
    at: scenario.tree.at,
    templateId,
    metadata,
    spec,
    guardPolicy,
    inputRules: rules,
  };
}

export function unpin({ ref, at, inputRules, ...parts }: PinnedVariant): CompilableVariant {
  // It compiled when it was pinned.
  const schema = compileInputSchema(inputRules.schema).schema!;
  const scenario = { ref, tree: leaf(undefined, at) };
  return { ...parts, scenario, inputRules: { ...inputRules, schema } };
}
