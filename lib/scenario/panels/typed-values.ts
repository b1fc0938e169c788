// Turns a panel's `inputs`, or an outcome's `fields`, into one JSON Schema.
import { Ajv2020 } from 'ajv/dist/2020';
import { isObject, type JsonObject } from '../../run/json';
import { didYouMean } from '../../util/nearest-name';
import { checkInputs } from '../inputs/resolve';
import { compileInputSchema, type InputSchema } from '../inputs/schema';
import { errorIn, isError, prefixPaths, type Finding } from '../problem';
import { mapValues, quote } from '../values';
import { TYPE_NAMES, type TypedValues } from './format';

/** A `FileRef`. */
const FILE_SCHEMA = {
  type: 'object',
  'x-convene-type': 'file',
  properties: {
    sha256: { type: 'string', pattern: '^[0-9a-f]{64}$' },
    mediaType: { type: 'string' },
    size: { type: 'integer', minimum: 0 },
    name: { type: 'string' },
  },
  required: ['sha256', 'mediaType', 'size'],
  additionalProperties: false,
};
const FILE_KEYS = ['type', 'optional', 'title', 'description'];

let schemaKeys: string[] | undefined;

export const isFileInput = (entry: TypedValues[string]): boolean => expand(entry).type === 'file';

const expand = (entry: TypedValues[string]): JsonObject =>
  isObject(entry) ? entry : { type: entry };

/** `schema` is absent if there is an error. The findings' paths are relative to `values`. */
export function schemaOfValues(
  values: TypedValues,
  subject: 'inputs' | 'fields',
): { schema?: InputSchema; findings: Finding[] } {
  const entries = mapValues(values, expand);
  const findings = Object.entries(entries).flatMap(([name, entry]) =>
    prefixPaths(name, checkEntry(`${subject}.${name}`, entry, subject === 'inputs')),
  );
  if (findings.some(isError)) return { findings };

  const properties = mapValues(entries, (entry) => {
    const keywords = Object.entries(entry).filter(([key]) => key !== 'optional');
    return { ...Object.fromEntries(keywords), ...(entry.type === 'file' && FILE_SCHEMA) };
  });
  const required = Object.entries(entries)
    .filter(([, entry]) => !entry.optional && !('default' in entry))
    .map(([name]) => name);
  const compiled = compileInputSchema({ type: 'object', properties, required });
  const schemaFindings = compiled.findings.map((finding) => ({
    ...finding,
    path: finding.path.slice(1),
    message: finding.message.replace(/^inputs\.schema(\.properties)?/, subject),
  }));
  const { schema } = compiled;
  return {
    schema,
    findings: [...schemaFindings, ...(schema ? checkDefaults(schema, subject) : [])],
  };
}

/** JSON Schema ignores unknown keywords, so `{ name: string }` would accept anything. */
function checkEntry(name: string, entry: JsonObject, allowsFile: boolean): Finding[] {
  schemaKeys ??= ['optional', ...Object.keys(new Ajv2020().RULES.keywords)];
  const { type, optional, required } = entry;
  const known = type === 'file' ? FILE_KEYS : schemaKeys;
  const findings = Object.keys(entry)
    .filter((key) => !known.includes(key) && !key.startsWith('x-'))
    .map((key) => {
      const advice =
        type === 'file'
          ? `; a file takes ${FILE_KEYS.join(', ')}`
          : '; it takes the keywords of JSON Schema, and "optional"';
      return errorIn([key], `unknown key "${key}" in ${name}${didYouMean(key, known) || advice}`);
    });
  const types: string[] = [...TYPE_NAMES, ...(allowsFile ? ['file'] : [])];
  if (typeof type === 'string' && type !== 'null' && !types.includes(type)) {
    const message = `${name}.type must be one of ${types.join(', ')}, not ${quote(type)}`;
    findings.push(errorIn(['type'], message + didYouMean(type, types)));
  }
  if (optional !== undefined && typeof optional !== 'boolean') {
    const message = `${name}.optional must be true or false, not ${quote(optional)}`;
    findings.push(errorIn(['optional'], message));
  }
  if (typeof required === 'boolean') {
    const message = `${name} is required unless it has a default or "optional: true"; remove "required"`;
    findings.push(errorIn(['required'], message));
  }
  return findings;
}

function checkDefaults(schema: InputSchema, subject: string): Finding[] {
  return checkInputs({ schema, defaults: {}, alsoKnown: [] }, {})
    .findings.filter(({ path, detail }) => path.length > 0 && detail.keyword !== 'required')
    .map(({ path, message }) =>
      errorIn([path[0]!, 'default'], `the default of ${message.replace(/^inputs/, subject)}`),
    );
}
