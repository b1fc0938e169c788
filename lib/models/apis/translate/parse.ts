// Checks a request body, and names each field that is malformed or cannot be translated.
import { z } from 'zod';
import { isObject, type JsonObject } from '../../../run/json';
import { ConveneError } from '../../../util/errors';
import { shorten } from '../../../util/text';

const UNTRANSLATABLE = "cannot be translated for this model's provider";
const MAX_PROBLEMS = 5;

export function invalidField(field: string, problem: string): ConveneError {
  return new ConveneError('VALIDATION_ERROR', `${field}: ${problem}`);
}

/** Clients write null for a field that they leave out. */
export function optional<T extends z.ZodType>(schema: T): z.ZodType<z.output<T> | undefined> {
  return schema.nullish().transform((value) => value ?? undefined);
}

/** A field that can be translated only while it asks for nothing. */
export function only(isHarmless: (value: unknown) => boolean): z.ZodType<unknown> {
  return optional(z.unknown().refine(isHarmless, UNTRANSLATABLE));
}

/** A field that cannot be translated. At the top level, leaving it out of the schema is enough. */
export const untranslatable = optional(z.never(UNTRANSLATABLE));

/** A field that labels or routes a call at its own vendor, and asks nothing of the reply. */
export const ignored = z.unknown().optional();

export const jsonObject = z.custom<JsonObject>(isObject, 'expected an object');

/** A list of parts, where a string stands for one text part. */
export function partsOf<T extends z.ZodType>(part: T, textType = 'text'): z.ZodType<z.output<T>[]> {
  return z.preprocess(
    (value) => (typeof value === 'string' ? [{ type: textType, text: value }] : value),
    z.array(part, 'expected a string or a list'),
  );
}

function describe(issue: z.core.$ZodIssue): string[] {
  const field = z.core.toDotPath(issue.path);
  if (issue.code === 'unrecognized_keys') {
    return issue.keys.map((key) => `${z.core.toDotPath([...issue.path, key])}: ${UNTRANSLATABLE}`);
  }
  if (issue.code === 'invalid_union' && issue.discriminator && isObject(issue.input)) {
    const kind = issue.input[issue.discriminator];
    return [
      `${field}: ${typeof kind === 'string' ? `"${kind}" ${UNTRANSLATABLE}` : 'expected a string'}`,
    ];
  }
  return [`${field}: ${issue.message}`];
}

export function parseBody<T>(schema: z.ZodType<T>, body: JsonObject): T {
  if (!isObject(body)) throw invalidField('body', 'expected an object');
  const given = Object.entries(body).filter(([, value]) => value !== null && value !== undefined);
  const parsed = schema.safeParse(Object.fromEntries(given), { reportInput: true });
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues.flatMap(describe).slice(0, MAX_PROBLEMS);
  throw new ConveneError('VALIDATION_ERROR', problems.map((text) => shorten(text, 300)).join('; '));
}
