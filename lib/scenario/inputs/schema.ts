import { Ajv, type ErrorObject, type Options, type ValidateFunction } from 'ajv';
import addFormats from 'ajv-formats';
import { Ajv2019 } from 'ajv/dist/2019';
import { Ajv2020 } from 'ajv/dist/2020';
import { isObject, type JsonObject } from '../../run/json';
import { messageOf } from '../../util/errors';
import { didYouMean } from '../../util/nearest-name';
import { errorIn, warningIn, type Finding } from '../problem';
import { entriesOf, formatPath, quote, type Path } from '../values';
import { pointerKeys } from './schema-walk';

/** A scenario's JSON Schema for its inputs, with the compiled validator. */
export interface InputSchema {
  json: JsonObject;
  validate: ValidateFunction;
}

type Dialect = typeof Ajv | typeof Ajv2019 | typeof Ajv2020;

const OPTIONS: Options = {
  allErrors: true,
  strict: false,
  verbose: true,
  ownProperties: true,
  logger: false,
};
const SUBSCHEMA_MAP_KEYWORDS = [
  'properties',
  'patternProperties',
  'definitions',
  '$defs',
  'dependentSchemas',
];
const SUBSCHEMA_KEYWORDS = [
  'items',
  'prefixItems',
  'additionalProperties',
  'contains',
  'not',
  'if',
  'then',
  'else',
  'allOf',
  'anyOf',
  'oneOf',
];

/** Compiling a meta-schema is slow, so each dialect's validator is cached. */
const metaValidators = new Map<Dialect, InstanceType<Dialect>>();

export function compileInputSchema(json: JsonObject): {
  schema?: InputSchema;
  findings: Finding[];
} {
  const { $schema, ...body } = json;
  const Dialect = dialectOf($schema, body);
  if (!Dialect) {
    return {
      findings: [
        errorIn(['$schema'], `$schema must be draft-07, 2019-09 or 2020-12, not ${quote($schema)}`),
      ],
    };
  }
  const metaValidator = metaValidators.get(Dialect) ?? new Dialect(OPTIONS);
  metaValidators.set(Dialect, metaValidator);
  if (!metaValidator.validateSchema(body)) {
    // Ajv reports an error for each alternative in the meta-schema. The first at each path is
    // enough.
    const firstErrorByPath = new Map(
      metaValidator.errors?.toReversed().map((error) => [error.instancePath, error]),
    );
    return {
      findings: [...firstErrorByPath.values()].map((error) =>
        explainAjvError(error, 'inputs.schema'),
      ),
    };
  }

  // One Ajv instance per schema, so that two scenarios may share an $id and a replaced schema can
  // be garbage-collected.
  const ajv = new Dialect({ ...OPTIONS, meta: false, validateSchema: false });
  addFormats(ajv);
  const findings = findIgnoredKeywords(body, [], ajv);
  try {
    const validate = ajv.compile({ ...body, $async: false });
    // A schema that only refers to itself compiles, and overflows the stack when first used.
    validate({});
    return { schema: { json, validate }, findings };
  } catch (error) {
    return {
      findings: [...findings, errorIn([], `inputs.schema cannot be used: ${messageOf(error)}`)],
    };
  }
}

function dialectOf($schema: unknown, body: JsonObject): Dialect | undefined {
  // 2019-09 reads draft-07 too; only 2020-12 has prefixItems.
  if ($schema === undefined)
    return JSON.stringify(body).includes('"prefixItems":') ? Ajv2020 : Ajv2019;
  if (typeof $schema !== 'string') return undefined;
  if (/draft-0[67]/.test($schema)) return Ajv;
  if ($schema.includes('2019-09')) return Ajv2019;
  return $schema.includes('2020-12') ? Ajv2020 : undefined;
}

/** Warns of unknown formats and likely misspelt keywords, which JSON Schema silently ignores. */
function findIgnoredKeywords(schema: unknown, path: Path, ajv: InstanceType<Dialect>): Finding[] {
  if (Array.isArray(schema))
    return schema.flatMap((each, i) => findIgnoredKeywords(each, [...path, i], ajv));
  if (!isObject(schema)) return [];
  return Object.entries(schema).flatMap(([keyword, value]) => {
    const childPath = [...path, keyword];
    if (SUBSCHEMA_KEYWORDS.includes(keyword)) return findIgnoredKeywords(value, childPath, ajv);
    if (SUBSCHEMA_MAP_KEYWORDS.includes(keyword)) {
      return entriesOf(value).flatMap(([name, each]) =>
        findIgnoredKeywords(each, [...childPath, name], ajv),
      );
    }
    if (keyword === 'format' && !Object.hasOwn(ajv.formats, String(value))) {
      return [
        warningIn(
          childPath,
          `unknown format ${quote(value)} checks nothing${didYouMean(String(value), Object.keys(ajv.formats))}`,
        ),
      ];
    }
    const hint = Object.hasOwn(ajv.RULES.keywords, keyword)
      ? ''
      : didYouMean(keyword, Object.keys(ajv.RULES.keywords));
    return hint ? [warningIn(childPath, `unknown keyword "${keyword}" checks nothing${hint}`)] : [];
  });
}

/**
 * Describes an Ajv error: the path, the value and what is allowed. `subject` names the root value.
 */
export function explainAjvError(error: ErrorObject, subject: string): Finding {
  const path = pointerKeys(error.instancePath).map((key) =>
    /^\d+$/.test(key) ? Number(key) : key,
  );
  const params = error.params as { missingProperty?: string; allowedValues?: unknown[] };
  const name = formatPath([subject, ...path]);
  if (error.keyword === 'required')
    return errorIn(path, `${name}.${params.missingProperty} is required`);
  const rule = params.allowedValues
    ? `must be one of ${params.allowedValues.map(quote).join(', ')}`
    : error.message;
  return errorIn(path, `${name} ${rule}, not ${quote(error.data)}`);
}
