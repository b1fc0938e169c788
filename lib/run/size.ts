// Temporal refuses a payload above 2 MiB, and the workflow that sent it can never go on.
import { ConveneError } from '../util/errors';
import type { RunHeader } from './header';
import { MAX_PLAN_BYTES } from './plan';

/** Temporal's limit, less room for a payload's metadata and for encryption. */
const MAX_PAYLOAD_BYTES = 2 * 1024 * 1024 - 4096;

/** A plan and its request travel together. The rest of a payload is for the run's ids and state. */
export const MAX_RUN_BYTES = 1920 * 1024;

/** The longest idempotency key that the API takes. */
const MAX_KEY_CHARS = 255;

/** The workflow sandbox has no `Buffer`. */
const jsonBytes = (value: unknown): number =>
  new TextEncoder().encode(JSON.stringify(value)).length;

/** Throws `PAYLOAD_TOO_LARGE`. Everything that compiles, checks or starts a run calls this. */
export function checkRunSize({ plan, request }: Pick<RunHeader, 'plan' | 'request'>): void {
  // The API adds a key after compiling, which must not change the verdict.
  const { execution } = plan.descriptor;
  const idempotencyKey = execution?.idempotencyKey?.slice(MAX_KEY_CHARS) || undefined;
  const descriptor = { ...plan.descriptor, execution: { ...execution, idempotencyKey } };
  const planBytes = jsonBytes({ ...plan, descriptor });
  checkBytes('', planBytes, MAX_PLAN_BYTES);
  if (request) checkBytes(' with its request', planBytes + jsonBytes(request), MAX_RUN_BYTES);
}

function checkBytes(scope: string, bytes: number, limit: number): void {
  if (bytes <= limit) return;
  throw new ConveneError(
    'PAYLOAD_TOO_LARGE',
    `Compiled, with its inputs in every place that uses them, this run has ${bytes} bytes${scope}, ` +
      `and the limit is ${limit}. Pass large documents by reference.`,
  );
}

/**
 * The last of `keys` that fit in one payload together with `rest`. Undefined if `rest` alone is too
 * large.
 */
export function lastKeysThatFit(keys: string[], rest: unknown): string[] | undefined {
  let room = MAX_PAYLOAD_BYTES - jsonBytes(rest);
  if (room < 0) return undefined;
  let first = keys.length;
  while (first > 0 && (room -= jsonBytes(keys[first - 1]) + 1) >= 0) first -= 1;
  return keys.slice(first);
}
