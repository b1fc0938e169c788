import { z } from 'zod';
import { didYouMean } from '../util/nearest-name';

/** IANA's only names of three letters. Intl knows others, and reads BST as Bangladesh's time. */
const SHORT_IANA_NAMES = /^(UTC|UCT|GMT|EST|MST|HST|CET|EET|MET|WET|PRC|ROC|ROK)$/i;
/** The forms of the names that Intl accepts and IANA's database lacks. */
const OTHER_NAMES = /^[a-z]{3}$|^SystemV\/|^[^a-z]/i;

/**
 * The zone that an IANA name or alias stands for, in any letter case. The preview counts in this
 * zone and Temporal is given its name, so the two accept the same names.
 */
export function resolveZone(name: string): string | undefined {
  if (OTHER_NAMES.test(name) && !SHORT_IANA_NAMES.test(name)) return undefined;
  try {
    return new Intl.DateTimeFormat('en', { timeZone: name }).resolvedOptions().timeZone;
  } catch {
    return undefined;
  }
}

export const timeZoneSchema = z
  .string()
  .overwrite((name) => {
    // Only the letter case is corrected. Intl's name for Asia/Kolkata is the older Asia/Calcutta.
    const known = resolveZone(name);
    return known?.toLowerCase() === name.toLowerCase() ? known : name;
  })
  .refine((name) => resolveZone(name) !== undefined, {
    error: ({ input }) =>
      `unknown time zone ${JSON.stringify(input)}` +
      `${didYouMean(String(input), Intl.supportedValuesOf('timeZone'))}; ` +
      'use an IANA name such as Europe/Berlin; offsets and most abbreviations are not IANA names',
  });
