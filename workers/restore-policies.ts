import { isTransient } from '../lib/macp/runtime-errors';
import type { Services } from '../lib/services';
import { isConveneError } from '../lib/util/errors';
import { retry } from '../lib/util/retry';

const isRetryable = (error: unknown): boolean =>
  isTransient(error) || (isConveneError(error) && error.status >= 502);

/** Registers our policies again. A restart clears them, and external agents may need them at once. */
export async function restorePolicies(
  { policies, log }: Services,
  signal: AbortSignal,
): Promise<void> {
  const restore = () => {
    signal.throwIfAborted();
    return policies.restore();
  };
  try {
    for (const refusal of await retry(restore, { isRetryable, signal })) log.warn(refusal.message);
  } catch (err) {
    if (!signal.aborted) log.warn({ err }, 'could not register our policies with the runtime');
  }
}
