import type { ErrorObject } from 'ajv';
import { MAX_DEPTH, type JsonObject } from '../../run/json';
import { ConveneError } from '../../util/errors';
import { didYouMean } from '../../util/nearest-name';
import { errorIn, type Finding } from '../problem';
import { entriesOf, formatPath, merge, quote, type Path } from '../values';
import { explainAjvError, type InputSchema } from './schema';
import {
  declaredKeys,
  isUndeclared,
  placeOf,
  topOf,
  withDefaults,
  type SchemaPlace,
} from './schema-walk';

export interface InputRules {
  schema: InputSchema;
  /** The template's defaults. */
  defaults: JsonObject;
  /** Inputs that the scenario uses although its schema may not declare them. */
  alsoKnown: string[];
}

/** A mistake in the inputs, with Ajv's account of it for programs. */
interface InputFinding extends Finding {
  detail: Pick<ErrorObject, 'instancePath' | 'schemaPath' | 'keyword' | 'params' | 'message'>;
}

const MAX_REPORTED = 50;

/** Schema defaults, then the template's, then what was given. */
export function mergeInputs({ schema, defaults }: InputRules, given: JsonObject): JsonObject {
  return withDefaults(topOf(schema.json), merge(defaults, given)) as JsonObject;
}

export function checkInputs(
  rules: InputRules,
  given: JsonObject,
): { inputs: JsonObject; findings: InputFinding[] } {
  const { json, validate } = rules.schema;
  const inputs = mergeInputs(rules, given);
  const unknown = unknownInputs(topOf(json), inputs, [], rules.alsoKnown);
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

/** The merged inputs, or a `VALIDATION_ERROR` that names every mistake. */
export function resolveInputs(rules: InputRules, given: JsonObject): JsonObject {
  refuseUnsafe(given, []);
  const { inputs, findings } = checkInputs(rules, given);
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

function refuseUnsafe(value: unknown, path: Path): void {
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
  for (const [key, child] of entriesOf(value)) refuseUnsafe(child, [...path, key]);
}

/** JSON Schema admits undeclared keys, so a misspelt input would quietly run on its default. */
function unknownInputs(
  place: SchemaPlace,
  value: unknown,
  path: Path,
  alsoKnown: string[] = [],
): InputFinding[] {
  if (place.schemas.length === 0) return [];
  return entriesOf(value).flatMap(([key, child]) => {
    const here = [...path, key];
    if (typeof key === 'number' || alsoKnown.includes(key) || !isUndeclared(place, key)) {
      return unknownInputs(placeOf(place, key), child, here);
    }
    const known = declaredKeys(place);
    const hint = didYouMean(key, known) || ` (known: ${known.join(', ') || 'none'})`;
    const message = `unknown input ${quote(formatPath(here))}${hint}`;
    const instancePath = path.map((each) => `/${each}`).join('');
    const params = { additionalProperty: key };
    return [
      {
        ...errorIn(here, message),
        detail: { instancePath, schemaPath: '#', keyword: 'additionalProperties', params, message },
      },
    ];
  });
}
