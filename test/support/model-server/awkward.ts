import { fraction } from './content';
import type { Reply, Respond } from './types';

const TRANSIENT_FAILURES: Exclude<Reply, string>[] = [
  { status: 408, message: 'The request timed out.' },
  { status: 429, message: 'Rate limit reached.' },
  { status: 429, message: 'Rate limit reached.', headers: { 'retry-after': '1' } },
  { status: 500, message: 'The server had an error.' },
  { status: 502, raw: '<html><body>502 Bad Gateway</body></html>', contentType: 'text/html' },
  { status: 503, message: 'The service is unavailable.' },
  { status: 529, message: 'Overloaded' },
  { errorIn200: 'The upstream provider had an error.' },
  { breakConnection: 'before' },
  { breakConnection: 'mid-body' },
];

interface AwkwardOptions {
  /** With the request's index, decides its delay and failure. */
  seed: number;
  /** Default 0.3. */
  failureRate?: number;
  /** Default 25. */
  maxDelayMs?: number;
  /** How often in a row one prompt can fail. Default 2, so a third attempt reaches `respond`. */
  maxFailures?: number;
}

/** Adds short delays and transient failures. A call that fails does not reach `respond`. */
export function awkward(
  respond: Respond,
  { seed, failureRate = 0.3, maxDelayMs = 25, maxFailures = 2 }: AwkwardOptions,
): Respond {
  const failuresInARow = new Map<string, number>();
  // Failures come in rotation, so any ten of them in a row include every kind.
  let next = Math.floor(fraction(seed) * TRANSIENT_FAILURES.length);
  return async (request, index) => {
    const delayMs = Math.round(fraction(seed, index, 'delay') * maxDelayMs);
    const prompt = `${request.model}\n${request.text}`;
    const failures = failuresInARow.get(prompt) ?? 0;
    if (failures < maxFailures && fraction(seed, index, 'failure') < failureRate) {
      failuresInARow.set(prompt, failures + 1);
      return { ...TRANSIENT_FAILURES[next++ % TRANSIENT_FAILURES.length], delayMs };
    }
    failuresInARow.delete(prompt);
    const given = await respond(request, index);
    const reply = typeof given === 'string' ? { text: given } : given;
    return { ...reply, delayMs: delayMs + (reply.delayMs ?? 0) };
  };
}
