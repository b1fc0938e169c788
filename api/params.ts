// Schemas for what arrives as text, in a path or a query string.
import { z } from 'zod';

export const uuid = z.guid('must be a UUID').transform((id) => id.toLowerCase());
export const idParams = z.object({ id: uuid });

export const whole = (min: number, max = 2 ** 31 - 1): z.ZodCoercedNumber =>
  z.coerce.number().int().min(min).max(max);

export const yesOrNo = z.stringbool();

export const commaList = z
  .string()
  .transform((list) => list.split(',').flatMap((item) => item.trim() || []));

/** Milliseconds since 1970. A bare date, or a time without a zone, is in UTC. */
export const instant = z
  .union([z.iso.datetime({ offset: true, local: true }), z.iso.date()], {
    error: 'must be an ISO 8601 time such as 2026-04-14T10:00:00Z, or a date',
  })
  .transform((text) => Date.parse(/T[\d:.]+$/.test(text) ? `${text}Z` : text));
