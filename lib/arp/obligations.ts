// A connection's obligations: which ones Convene can keep, and what they do to a result.
import { z } from 'zod';
import { isObject, type JsonObject } from '../run/json';
import { createLimiter } from '../scenario/panels/cel-limits';
import { quote } from '../scenario/values';
import { ConveneError, messageOf } from '../util/errors';

interface Obligation {
  type: string;
  params: JsonObject;
}

const DAY_MS = 86_400_000;
const WINDOWS_MS = {
  second: 1000,
  minute: 60_000,
  hour: 3_600_000,
  day: DAY_MS,
  week: 7 * DAY_MS,
  month: 30 * DAY_MS,
};
const WINDOWS = Object.keys(WINDOWS_MS) as (keyof typeof WINDOWS_MS)[];
export const LONGEST_WINDOW_MS = WINDOWS_MS.month;
const DEFAULT_MAX_WORDS = 50;

const FIELDS = 'must be a list of fields, such as ["reason", "fields.amount"]';
const field = z.string(FIELDS).regex(/^[^.{}[\]*$]+(\.[^.{}[\]*$]+)*$/, FIELDS);
const paths = z.array(field, FIELDS).transform((fields) => fields.map((each) => each.split('.')));

const COUNT = 'must be a whole number';
/** The reference's catalogue fills its templates as text. */
const count = z.preprocess(
  (value) => (typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value),
  z.int(COUNT).min(0, COUNT),
);

const PATTERN = 'must be a regular expression';
const pattern = z
  .string(PATTERN)
  .min(1, PATTERN)
  .transform((source, context) => {
    try {
      return new RegExp(source, /\\p\{/i.test(source) ? 'gu' : 'g');
    } catch (error) {
      context.addIssue(`${PATTERN}: ${messageOf(error)}`);
      return z.NEVER;
    }
  });

const anyParams = z.looseObject({});

const PARAMS = {
  redact_fields: z.object({ fields: paths }),
  // The reference's catalogue writes `allowlist`.
  redact_fields_except: z.preprocess(
    ({ fields, allowlist }: JsonObject) => ({ fields: fields ?? allowlist }),
    z.object({ fields: paths }),
  ),
  redact_regex: z.object({ pattern, replacement: z.string('must be text').default('[redacted]') }),
  aggregate_only: anyParams,
  // The catalogue leaves a placeholder here.
  summarize_only: z.object({ max_words: count.catch(DEFAULT_MAX_WORDS) }),
  insert_watermark: anyParams,
  no_downstream_share: anyParams,
  rate_limit: z.object({ max: count, window: z.enum(WINDOWS, `must be ${WINDOWS.join(', ')}`) }),
  // Every message is audited, whatever the level.
  audit_level: anyParams,
  log_audit_level: anyParams,
};

type ObligationType = keyof typeof PARAMS;
type Params<Type extends ObligationType> = z.output<(typeof PARAMS)[Type]>;

/** Throws `VALIDATION_ERROR` for an obligation that Convene cannot keep, or for unusable params. */
export function checkObligations(obligations: readonly { type: string; params?: unknown }[]): void {
  for (const { type, params } of obligations) {
    const problem = findProblem(type, params);
    if (problem)
      throw new ConveneError('VALIDATION_ERROR', `The obligation ${quote(type)} ${problem}.`);
  }
}

/** Like those in `PARAMS`, these ask nothing of the caller. */
const OTHERS_OF_CALLED_AGENT = [
  'notify_principal',
  'require_principal_confirmation',
  'require_fresh_consent',
  'log_zk_disclosure',
];

/** Whether only the agent that is called has to keep it. */
export const bindsCalledAgent = ({ type }: Obligation): boolean =>
  Object.hasOwn(PARAMS, type) || OTHERS_OF_CALLED_AGENT.includes(type);

function findProblem(type: string, params: unknown): string | undefined {
  if (!Object.hasOwn(PARAMS, type))
    return `cannot be kept. Convene keeps ${Object.keys(PARAMS).join(', ')}`;
  if (!isObject(params)) return `needs an object as its params, not ${quote(params)}`;
  const [issue] = PARAMS[type as ObligationType].safeParse(params).error?.issues ?? [];
  return issue && `has unusable params: "${String(issue.path[0])}" ${issue.message}`;
}

function paramsOf<Type extends ObligationType>(all: Obligation[], type: Type): Params<Type>[] {
  const ofType = all.filter((obligation) => obligation.type === type);
  return ofType.map(({ params }) => PARAMS[type].parse(params) as Params<Type>);
}

export function rateLimitsOf(obligations: Obligation[]): { max: number; windowMs: number }[] {
  const limits = paramsOf(obligations, 'rate_limit');
  return limits.map(({ max, window }) => ({ max, windowMs: WINDOWS_MS[window] }));
}

/**
 * The order is fixed, whatever the list's: a summary made first would hold the fields that are to
 * be redacted. Throws if a pattern takes too long.
 */
export function applyObligations(result: JsonObject, obligations: Obligation[]): JsonObject {
  let value: unknown = result;
  for (const { fields } of paramsOf(obligations, 'redact_fields')) value = omit(value, fields);
  for (const { fields } of paramsOf(obligations, 'redact_fields_except'))
    value = pick(value, fields);
  value = redactText(value, obligations);
  if (paramsOf(obligations, 'aggregate_only').length > 0) value = countLists(value);

  const wordLimits = paramsOf(obligations, 'summarize_only').map(({ max_words }) => max_words);
  if (wordLimits.length > 0) value = summarize(value, Math.min(...wordLimits));

  const watermark = paramsOf(obligations, 'insert_watermark').at(-1);
  const isPrivate = paramsOf(obligations, 'no_downstream_share').length > 0;
  return {
    ...(value as JsonObject),
    ...(watermark && { _watermark: watermark }),
    ...(isPrivate && { _no_downstream_share: true }),
  };
}

/** Applies only `redact_regex`. */
export function redactText<Value>(value: Value, obligations: Obligation[]): Value {
  const withinLimit = createLimiter();
  let redacted: unknown = value;
  for (const { pattern, replacement } of paramsOf(obligations, 'redact_regex')) {
    const replace = (text: string): string => text.replace(pattern, replacement);
    redacted = withinLimit(() => mapStrings(redacted, replace));
  }
  return redacted as Value;
}

function mapStrings(value: unknown, replace: (text: string) => string): unknown {
  if (typeof value === 'string') return replace(value);
  if (Array.isArray(value)) return value.map((item) => mapStrings(item, replace));
  return isObject(value) ? mapFields(value, (_, item) => mapStrings(item, replace)) : value;
}

function omit(value: unknown, fields: string[][]): unknown {
  if (fields.some((path) => path.length === 0)) return undefined;
  if (Array.isArray(value)) return value.map((item) => omit(item, fields));
  return isObject(value) ? mapFields(value, (key, item) => omit(item, under(key, fields))) : value;
}

function pick(value: unknown, fields: string[][]): unknown {
  if (fields.some((path) => path.length === 0)) return value;
  if (Array.isArray(value)) return value.flatMap((item) => pick(item, fields) ?? []);
  if (!isObject(value)) return undefined;
  return mapFields(value, (key, item) => {
    const rest = under(key, fields);
    return rest.length > 0 ? pick(item, rest) : undefined;
  });
}

function under(key: string, fields: string[][]): string[][] {
  return fields.filter(([first]) => first === key).map((path) => path.slice(1));
}

function countLists(value: unknown): unknown {
  if (Array.isArray(value)) return { count: value.length };
  return isObject(value) ? mapFields(value, (_, item) => countLists(item)) : value;
}

function summarize(value: unknown, maxWords: number): JsonObject {
  const summary = JSON.stringify(value).split(/\s+/).slice(0, maxWords).join(' ');
  return { summary, _obligation: 'summarize_only', max_words: maxWords };
}

/** Leaves out the fields for which `transform` returns undefined. */
function mapFields(
  object: JsonObject,
  transform: (key: string, item: unknown) => unknown,
): JsonObject {
  const entries = Object.entries(object).map(([key, item]) => [key, transform(key, item)] as const);
  return Object.fromEntries(entries.filter(([, item]) => item !== undefined));
}
