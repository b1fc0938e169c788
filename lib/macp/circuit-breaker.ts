import { status } from '@grpc/grpc-js';
import {
  circuitBreaker,
  ConsecutiveBreaker,
  handleAll,
  isBrokenCircuitError,
  type CircuitBreakerPolicy,
} from 'cockatiel';
import { z } from 'zod';
import { RuntimeTransportError } from './runtime-errors';

export const breakerStateSchema = z.enum(['CLOSED', 'OPEN', 'HALF_OPEN']);
export const breakerChangeSchema = z.object({
  state: breakerStateSchema,
  enteredAt: z.string(),
  reason: z.string().optional(),
});
type BreakerState = z.infer<typeof breakerStateSchema>;
type BreakerChange = z.infer<typeof breakerChangeSchema>;

export interface CircuitBreaker {
  state(): BreakerState;
  /** Oldest first. */
  history(): BreakerChange[];
  /** While the breaker is open, fails as a call to an absent runtime does, but at once. */
  guard<Result>(method: string, call: () => Promise<Result>): Promise<Result>;
  reset(reason: string): void;
  stop(): void;
}

const FAILURES_TO_OPEN = 5;
/** Short, because every run waits for it once the runtime is back. */
const TRIAL_AFTER_MS = 500;
const MAX_HISTORY = 200;

function isOutage(error: unknown): error is RuntimeTransportError {
  if (!(error instanceof RuntimeTransportError)) return false;
  return error.timedOut || error.grpcStatus === status.UNAVAILABLE;
}

/** `probe` makes a guarded call, so that the breaker closes even when nobody else calls. */
export function createCircuitBreaker(
  address: string,
  probe: () => Promise<unknown>,
): CircuitBreaker {
  const history: BreakerChange[] = [];
  let probing: NodeJS.Timeout | undefined;
  let isStopped = false;
  const state = (): BreakerState => history.at(-1)?.state ?? 'CLOSED';

  function enter(next: BreakerState, reason?: string): void {
    // Failed trials leave no trace, or one outage would push all else out of the history.
    if (next === 'OPEN' && state() === 'HALF_OPEN') history.pop();
    else history.push({ state: next, enteredAt: new Date().toISOString(), reason });
    if (history.length > MAX_HISTORY) history.shift();
    clearInterval(probing);
    if (next !== 'OPEN' || isStopped) return;
    probing = setInterval(() => void probe().catch(() => undefined), TRIAL_AFTER_MS / 2).unref();
  }

  let lastFailure = '';
  function closedPolicy(): CircuitBreakerPolicy {
    const created = circuitBreaker(handleAll, {
      breaker: new ConsecutiveBreaker(FAILURES_TO_OPEN),
      halfOpenAfter: TRIAL_AFTER_MS,
    });
    // Calls that began before a reset still end on the policy that it replaced.
    created.onBreak(() => created === policy && enter('OPEN', lastFailure));
    created.onHalfOpen(() => created === policy && enter('HALF_OPEN'));
    created.onReset(() => created === policy && enter('CLOSED', 'The runtime answers again.'));
    return created;
  }
  let policy = closedPolicy();
  enter('CLOSED', 'The process started.');

  return {
    state,
    history: () => [...history],
    async guard(method, call) {
      let answer: ReturnType<typeof call> | undefined;
      try {
        // A refusal is an answer, and so a success to the breaker.
        await policy.execute(() =>
          (answer = call()).catch((error: unknown) => {
            if (!isOutage(error)) return;
            lastFailure = error.message;
            throw error;
          }),
        );
      } catch (error) {
        if (!isBrokenCircuitError(error)) throw error;
        const details = 'the circuit breaker is open until the runtime answers again';
        throw new RuntimeTransportError(method, address, { code: status.UNAVAILABLE, details });
      }
      return answer!;
    },
    reset(reason) {
      policy = closedPolicy();
      enter('CLOSED', reason);
    },
    stop() {
      isStopped = true;
      clearInterval(probing);
    },
  };
}
