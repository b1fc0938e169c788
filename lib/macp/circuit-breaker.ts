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
  /** Makes the call. While the breaker is open, fails immediately with gRPC status UNAVAILABLE. */
  execute<Result>(method: string, call: () => Promise<Result>): Promise<Result>;
  reset(reason: string): void;
  stop(): void;
}

const FAILURES_TO_OPEN = 5;
/** Short, because every run waits this long after the runtime is back. */
const HALF_OPEN_AFTER_MS = 500;
const MAX_HISTORY = 200;

function isOutage(error: unknown): error is RuntimeTransportError {
  if (!(error instanceof RuntimeTransportError)) return false;
  return error.timedOut || error.grpcStatus === status.UNAVAILABLE;
}

/** `probe` must call through the breaker, so that the breaker closes even without other calls. */
export function createCircuitBreaker(
  address: string,
  probe: () => Promise<unknown>,
): CircuitBreaker {
  const history: BreakerChange[] = [];
  let probeTimer: NodeJS.Timeout | undefined;
  let isStopped = false;
  const state = (): BreakerState => history.at(-1)?.state ?? 'CLOSED';

  function transitionTo(next: BreakerState, reason?: string): void {
    // Failed half-open calls are not recorded, or one outage would fill the whole history.
    if (next === 'OPEN' && state() === 'HALF_OPEN') history.pop();
    else history.push({ state: next, enteredAt: new Date().toISOString(), reason });
    if (history.length > MAX_HISTORY) history.shift();
    clearInterval(probeTimer);
    if (next !== 'OPEN' || isStopped) return;
    probeTimer = setInterval(
      () => void probe().catch(() => undefined),
      HALF_OPEN_AFTER_MS / 2,
    ).unref();
  }

  let lastFailure = '';
  function createPolicy(): CircuitBreakerPolicy {
    const created = circuitBreaker(handleAll, {
      breaker: new ConsecutiveBreaker(FAILURES_TO_OPEN),
      halfOpenAfter: HALF_OPEN_AFTER_MS,
    });
    // Ignore events from a replaced policy: calls that began before a reset still finish on it.
    created.onBreak(() => created === policy && transitionTo('OPEN', lastFailure));
    created.onHalfOpen(() => created === policy && transitionTo('HALF_OPEN'));
    created.onReset(
      () => created === policy && transitionTo('CLOSED', 'The runtime answers again.'),
    );
    return created;
  }
  let policy = createPolicy();
  transitionTo('CLOSED', 'The process started.');

  return {
    state,
    history: () => [...history],
    async execute(method, call) {
      let response: ReturnType<typeof call> | undefined;
      try {
        // A refusal shows that the runtime is up, so the breaker counts it as a success.
        await policy.execute(() =>
          (response = call()).catch((error: unknown) => {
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
      return response!;
    },
    reset(reason) {
      policy = createPolicy();
      transitionTo('CLOSED', reason);
    },
    stop() {
      isStopped = true;
      clearInterval(probeTimer);
    },
  };
}
