import type { JsonObject } from '../../run/json';
import { didYouMean } from '../../util/nearest-name';
import type { ScenarioFile } from '../format';
import {
  childSchemaNode,
  declaredKeys,
  isUndeclared,
  requiredKeys,
  rootSchemaNode,
} from '../inputs/schema-walk';
import { findPlaceholders, type Placeholder } from '../placeholders';
import { errorIn, warningIn, type Finding } from '../problem';
import type { Draft } from '../reading/shape';
import { valueAt } from '../values';
import { placeholdersOf } from '../variant';

/**
 * Finds placeholders that no inputs can fill, and those that valid inputs may leave empty.
 * `samples` are sets of inputs, the defaults first.
 */
export function checkPlaceholders(
  spec: Draft<ScenarioFile['spec']>,
  schema: JsonObject,
  samples: JsonObject[],
): Finding[] {
  const { contextId, extensions } = spec.launch ?? {};
  return [
    ...placeholdersOf(spec).flatMap(
      (placeholder) => checkPlaceholder(placeholder, schema, samples) ?? [],
    ),
    ...findPlaceholders({ launch: { contextId, extensions } }).map(({ expression, path }) =>
      warningIn(
        path,
        `placeholder {{ ${expression} }} is not filled in ${path[1]}, and is sent as it stands`,
      ),
    ),
  ];
}

function checkPlaceholder(
  { expression, keys: [root, ...keys], path }: Placeholder,
  schema: JsonObject,
  samples: JsonObject[],
): Finding | undefined {
  const subject = `placeholder {{ ${expression} }}`;
  if (root !== 'inputs') return errorIn(path, `${subject} has to start with "inputs."`);
  const isInSample = samples.some((sample) => valueAt(sample, keys) !== undefined);
  let isRequired = true;
  let node = rootSchemaNode(schema);
  for (const [depth, key] of keys.entries()) {
    const declared = declaredKeys(node);
    // A nested schema that declares no keys accepts any key.
    const isUnknown = depth === 0 ? !declared.includes(key) : isUndeclared(node, key);
    if (isUnknown && !isInSample) {
      return errorIn(
        path,
        `${subject} is not satisfied by schema defaults or any fixture${didYouMean(key, declared)}`,
      );
    }
    isRequired &&= requiredKeys(node).includes(key);
    node = childSchemaNode(node, key);
  }
  if (isRequired || valueAt(samples[0], keys) !== undefined) return undefined;
  return warningIn(
    path,
    `${subject} is neither required nor has a default, so a run without it does not compile`,
  );
}
