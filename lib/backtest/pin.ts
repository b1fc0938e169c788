// A backtest stores its own copy of the scenario, so that all its rows use the same version even if
// the scenario is edited.
import type { JsonObject } from '../run/json';
import { compileInputSchema } from '../scenario/inputs/schema';
import type { Location } from '../scenario/problem';
import { leaf } from '../scenario/reading/yaml-tree';
import type { CompilableVariant, Variant } from '../scenario/variant';

/** A variant as plain JSON. */
export interface PinnedVariant extends Pick<
  Variant,
  'templateId' | 'metadata' | 'spec' | 'guardPolicy' | 'panel'
> {
  ref: string;
  at: Location;
  inputRules: Omit<Variant['inputRules'], 'schema'> & { schema: JsonObject };
}

export function pinVariant(variant: Variant): PinnedVariant {
  const { scenario, templateId, metadata, spec, guardPolicy, panel, inputRules } = variant;
  const rules = { ...inputRules, schema: inputRules.schema.json };
  return {
    ref: scenario.ref,
    at: scenario.tree.at,
    templateId,
    metadata,
    spec,
    guardPolicy,
    panel,
    inputRules: rules,
  };
}

export function unpinVariant({ ref, at, inputRules, ...parts }: PinnedVariant): CompilableVariant {
  // Cannot fail: the schema compiled when the variant was pinned.
  const schema = compileInputSchema(inputRules.schema).schema!;
  const scenario = { ref, tree: leaf(undefined, at) };
  return { ...parts, scenario, inputRules: { ...inputRules, schema } };
}
