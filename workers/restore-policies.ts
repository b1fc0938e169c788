import { isTransient } from '../lib/macp/runtime-errors';
import type { Services } from '../lib/services';
import { isConveneError } from '../lib/util/errors';
import { backOff } from '../lib/util/retry';

/** A restarted runtime has forgotten our policies, which outside agents may name at any moment. */
export async function restorePolicies(
  { policies, log }: Services,
  signal: AbortSignal,
): Promise<void> {
  for (let failures = 0; !signal.aborted; failures += 1) {
    try {
      for (const refusal of await policies.restore()) log.warn(refusal.message);
      return;
    } catch (err) {
      if (signal.aborted) return;
      if (!isTransient(err) && !(isConveneError(err) && err.status >= 502)) {
        return log.warn({ err }, 'could not register our policies with the runtime');
      }
    }
    await backOff(failures, signal);
  }
}
