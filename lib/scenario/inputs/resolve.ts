import type { ErrorObject } from 'ajv';
import { MAX_DEPTH, type JsonObject } from '../../run/json';
import { ConveneError } from '../../util/errors';
import { didYouMean } from '../../util/nearest-name';
import { errorIn, type Finding } from '../problem';
import { entriesOf, formatPath, merge, quote, type Path } from '../values';
import { explainAjvError, type InputSchema } from './schema';
import {
  childSchemaNode,
  declaredKeys,
  isUndeclared,
  rootSchemaNode,
  withDefaults,
  type SchemaNode,
} from './schema-walk';

export interface InputRules {
  schema: InputSchema;
  /** The template's defaults. */
  defaults: JsonObject;
  /**
   * Input names that the scenario uses, accepted even if its schema does not declare them. Stored
   * with backtests under this key.
   */
  alsoKnown: string[];
}

/** An error in the inputs. `detail` is the machine-readable form, in Ajv's format. */
interface InputFinding extends Finding {
  detail: Pick<ErrorObject, 'instancePath' | 'schemaPath' | 'keyword' | 'params' | 'message'>;
}

const MAX_REPORTED = 50;

/** Merges in rising priority: the schema's defaults, the template's defaults, `provided`. */
export function mergeInputs({ schema, defaults }: InputRules, provided: JsonObject): JsonObject {
  return withDefaults(rootSchemaNode(schema.json), merge(defaults, provided)) as JsonObject;
}

export function checkInputs(
  rules: InputRules,
  provided: JsonObject,
): { inputs: JsonObject; findings: InputFinding[] } {
  const { json, validate } = rules.schema;
  const inputs = mergeInputs(rules, provided);
  const unknown = unknownInputs(rootSchemaNode(json), inputs, [], rules.alsoKnown);
  const errors = validate(inputs) ? [] : (validate.errors ?? []);
  const invalid = errors.flatMap((error): InputFinding[] => {
    const { instancePath, schemaPath, keyword, params, message } = error;
    const detail = { instancePath, schemaPath, keyword, params, message };
    const finding = explainAjvError(error, 'inputs');
    const extra = (params.additionalProperty ?? params.unevaluatedProperty) as string | undefined;
    if (extra === undefined) return [{ ...finding, detail }];
    const path = [...finding.path, extra];
    const isReported = unknown.some((each) => formatPath(each.path) === formatPath(path));
    return isReported ? [] : [{ ...errorIn(path, `unknown input "${formatPath(path)}"`), detail }];
  });
  return { inputs, findings: [...unknown, ...invalid] };
}

/** Returns the merged inputs, or throws a `VALIDATION_ERROR` that lists the errors. */
export function resolveInputs(rules: InputRules, provided: JsonObject): JsonObject {
  assertSafeInputs(provided, []);
  const { inputs, findings } = checkInputs(rules, provided);
  if (findings.length === 0) return inputs;
  const reported = findings.slice(0, MAX_REPORTED);
  throw new ConveneError(
    'VALIDATION_ERROR',
    `Input validation failed: ${reported.map((each) => each.message).join('; ')}`,
    {
      metadata: { errors: reported.map((each) => each.detail) },
    },
  );
}

function assertSafeInputs(value: unknown, path: Path): void {
  if (path.at(-1) === '__proto__') {
    throw new ConveneError(
      'VALIDATION_ERROR',
      `inputs.${formatPath(path)}: the key "__proto__" is not allowed`,
    );
  }
  if (path.length > MAX_DEPTH) {
    throw new ConveneError(
      'VALIDATION_ERROR',
      `inputs.${path[0]} nests more than ${MAX_DEPTH} levels deep`,
    );
  }
  for (const [key, child] of entriesOf(value)) assertSafeInputs(child, [...path, key]);
}

/**
 * Reports undeclared keys. JSON Schema allows them, so a misspelt input would silently get its
 * default.
 */
function unknownInputs(
  node: SchemaNode,
  value: unknown,
  path: Path,
  extraKnownKeys: string[] = [],
): InputFinding[] {
  if (node.schemas.length === 0) return [];
  return entriesOf(value).flatMap(([key, child]) => {
    const childPath = [...path, key];
    if (typeof key === 'number' || extraKnownKeys.includes(key) || !isUndeclared(node, key)) {
      return unknownInputs(childSchemaNode(node, key), child, childPath);
    }
    const known = declaredKeys(node);
    const hint = didYouMean(key, known) || ` (known: ${known.join(', ') || 'none'})`;
    const message = `unknown input ${quote(formatPath(childPath))}${hint}`;
    const instancePath = path.map((each) => `/${each}`).join('');
    const params = { additionalProperty: key };
    return [
      {
        ...errorIn(childPath, message),
        detail: { instancePath, schemaPath: '#', keyword: 'additionalProperties', params, message },
      },
    ];
  });
}
