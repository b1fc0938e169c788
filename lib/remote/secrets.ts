// Keeps the values of variables out of what a receiver's answer leaves in the store and the log.
import type { VariableLookup } from '../config/project-env';
import { redact } from '../models/provider-errors';

export interface Secrets {
  /** A lookup that remembers each value that it gives. */
  variables: VariableLookup;
  add(secret: string): void;
  /** `isPartial`: the text was cut, perhaps within a secret, so its end is dropped. */
  mask(text: string, isPartial?: boolean): string;
  /**
   * For text that decides something. It leaves what may be an ordinary word, such as `eu` or
   * `approval`, and any value that `publicText` holds.
   */
  maskLong(text: string, publicText?: string): string;
}

/** A receiver may echo only a part of a value, such as a URL's path, or escape its punctuation. */
const LONG_WORD = /[\w-]{8,}/g;
/** A word with a digit, or one too long for a language. */
const TOKEN = /[\w-]{16,}|(?<![\w-])(?=[\w-]*\d)[\w-]{8,}/g;
const MIN_LONG_CHARS = 8;

export function trackSecrets(lookup: VariableLookup): Secrets {
  const values = new Set<string>();
  const longValues = new Set<string>();
  function add(value: string): void {
    for (const each of [value.trim(), ...(value.match(TOKEN) ?? [])])
      if (each.length >= MIN_LONG_CHARS) longValues.add(each);
    for (const each of [value.trim(), ...(value.match(LONG_WORD) ?? [])]) values.add(each);
  }
  return {
    add,
    variables(name) {
      const value = lookup(name);
      if (value !== undefined) add(value);
      return value;
    },
    maskLong(text, publicText = '') {
      const masked = redact(text, [...longValues]);
      if (masked === text) return text;
      const known = publicText.toLowerCase();
      const hidden = [...longValues].filter((value) => !known.includes(value.toLowerCase()));
      return redact(text, hidden);
    },
    mask(text, isPartial) {
      const masked = redact(text, [...values]);
      if (!isPartial) return masked;
      const longest = Math.max(0, ...[...values].map((value) => encodeURIComponent(value).length));
      return masked.slice(0, Math.max(0, masked.length - longest));
    },
  };
}
