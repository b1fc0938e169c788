import { messageOf } from '../util/errors';

/** A condition attached to a Cedar `permit`, written as an annotation. */
export type Obligation =
  | { name: 'redact_fields' | 'redact_fields_except'; paths: string[][] }
  | { name: 'redact_regex'; pattern: RegExp }
  | { name: 'rate_limit'; calls: number; windowMs: number };

export const OBLIGATIONS = ['redact_fields', 'redact_fields_except', 'redact_regex', 'rate_limit'];

const WINDOWS_MS = new Map([
  ['second', 1000],
  ['minute', 60_000],
  ['hour', 3_600_000],
  ['run', Infinity],
]);

/** Parses an annotation. Returns the obligation, or an error message. */
export function parseObligation(name: string, value: string): Obligation | string {
  switch (name) {
    case 'redact_fields':
    case 'redact_fields_except': {
      const paths = value.split(',').map((path) => path.trim().split('.'));
      return paths.flat().includes('')
        ? 'must list fields, as in "email, address.street"'
        : { name, paths };
    }
    case 'redact_regex':
      try {
        return value ? { name, pattern: new RegExp(value, 'gu') } : 'must give a pattern';
      } catch (error) {
        return `has a bad pattern: ${messageOf(error)}`;
      }
    case 'rate_limit': {
      const [, calls, unit = ''] = /^(\d+)\/(\w+)$/.exec(value.replaceAll(' ', '')) ?? [];
      const windowMs = WINDOWS_MS.get(unit);
      return windowMs
        ? { name, calls: Number(calls), windowMs }
        : `must read like "5/minute", with one of ${[...WINDOWS_MS.keys()].join(', ')}`;
    }
    default:
      return `is not one of the obligations ${OBLIGATIONS.join(', ')}`;
  }
}
