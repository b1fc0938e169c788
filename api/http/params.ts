// Request schemas that several routes share. Path and query values always arrive as strings.
import { z } from 'zod';
import { splitAtCommas } from '../../lib/util/text';

export const uuid = z.guid('must be a UUID').transform((id) => id.toLowerCase());
export const idParams = z.object({ id: uuid });
export const runIdsBody = z.object({ runIds: z.array(uuid).min(1).max(1000) });
export const reasonBody = z.object({ reason: z.string().max(1000).optional() });

export const integerParam = (min: number, max = 2 ** 31 - 1): z.ZodCoercedNumber<number | string> =>
  z.coerce.number<number | string>().int().min(min).max(max);

/** The input type includes `boolean`, which the client sends as text. */
export const booleanParam: z.ZodType<boolean, boolean | string> = z.stringbool();

export const commaList = z.string().transform((list) => splitAtCommas(list));

/** For names that are all in lower case, such as event types. */
export const lowerCaseList = z
  .string()
  .transform((list) => splitAtCommas(list.toLowerCase()))
  .pipe(z.array(z.string()).max(100));

/** A filter that matches any of the listed values. */
export const enumList = <Value extends string>(
  values: readonly Value[],
): z.ZodType<Value[], string> =>
  commaList.pipe(z.array(z.enum(values))).describe(`Any of ${values.join(', ')}, with commas.`);

/** For a filter in a JSON body, which takes lower-case values in any case, as a query does. */
export const anyCaseEnum = <Value extends string>(
  values: readonly Value[],
): z.ZodType<Value, Value> =>
  z.preprocess(
    (value: Value) => (typeof value === 'string' ? value.toLowerCase() : value),
    z.enum(values),
  );

const DATE_AND_TIME =
  /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)?(?: ?(Z)| ?([+ -])(\d\d)(?::?(\d\d))?)?$/i;

/**
 * Rewrites the usual variants of ISO 8601, such as a space for the `T` and `+02` or `+0200`. A space
 * before an offset is a plus sign that was not encoded in the URL.
 */
function toStrictIso(text: string): string {
  const match = DATE_AND_TIME.exec(text);
  if (!match) return text;
  const [, date, time, seconds = ':00', , sign, hours, minutes = '00'] = match;
  const zone = sign ? `${sign === '-' ? '-' : '+'}${hours}:${minutes}` : 'Z';
  return `${date}T${time}${seconds}${zone}`;
}

/** Parses ISO 8601 to epoch milliseconds. A date, or a time without a zone, is read as UTC. */
export const timestampParam = z
  .preprocess(
    (text: string) => (typeof text === 'string' ? toStrictIso(text) : text),
    z.union([z.iso.datetime({ offset: true, local: true }), z.iso.date()], {
      error: 'must be an ISO 8601 time such as 2026-04-14T10:00:00Z, or a date',
    }),
  )
  .transform((text) => Date.parse(text));

const HOUR_MS = 60 * 60 * 1000;
export const WINDOW_MS = {
  '15m': HOUR_MS / 4,
  '1h': HOUR_MS,
  '6h': 6 * HOUR_MS,
  '24h': 24 * HOUR_MS,
  '7d': 7 * 24 * HOUR_MS,
  '30d': 30 * 24 * HOUR_MS,
};
export const windowName = z.enum(Object.keys(WINDOW_MS) as (keyof typeof WINDOW_MS)[]);
