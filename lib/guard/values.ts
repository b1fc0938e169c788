import type { CedarValueJson } from '@cedar-policy/cedar-wasm/nodejs';

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** Under these keys Cedar would read an argument as an entity or a function call. */
const CEDAR_ESCAPES = ['__entity', '__extn', '__expr'];
const DECIMAL_SCALE = 10_000;

/** Normalizes a value to JSON for checking, hashing and redacting. Throws on a circular value. */
export function toJson(value: unknown): Json {
  const text = JSON.stringify(value ?? null, (_, part: unknown) =>
    typeof part === 'bigint' ? Number(part) : part,
  );
  // RFC 8785 cannot encode a lone surrogate, the only thing that stringify writes as \udXXX.
  const wellFormed = text.replace(/\\(?:\\|ud[89a-f]..)/g, (m) => (m === '\\\\' ? m : '\uFFFD'));
  return JSON.parse(wellFormed) as Json;
}

/** Cedar has no null or float, so nulls are dropped and fractions become four-place decimals. */
export function toCedar(value: NonNullable<Json>): CedarValueJson {
  if (Array.isArray(value)) return value.flatMap((item) => (item === null ? [] : [toCedar(item)]));
  if (typeof value === 'object') {
    return Object.fromEntries(
      Object.entries(value).flatMap(([key, item]) =>
        item === null || CEDAR_ESCAPES.includes(key) ? [] : [[key, toCedar(item)]],
      ),
    );
  }
  if (typeof value !== 'number' || Number.isSafeInteger(value)) return value;
  const units = Math.floor(Math.abs(value) * DECIMAL_SCALE + 0.5);
  if (!Number.isSafeInteger(units)) return String(value);
  const digits = String(units).padStart(5, '0');
  const arg = `${value < 0 ? '-' : ''}${digits.slice(0, -4)}.${digits.slice(-4)}`;
  return { __extn: { fn: 'decimal', arg } };
}
