import type { Logger } from '../config/log';
import type { ModelRequest, Models } from '../models/types';
import type { Note } from '../run/observation';
import type { Store } from '../store/store';
import type { Tracer } from '../tracing/tracer';
import { isConveneError } from '../util/errors';
import { retry } from '../util/retry';
import type { CallResult } from './make-call';
import type { RecordKey } from './record-keys';

/** Gives the result of a run's call that is not in the store. `make` asks the provider. */
export type InterceptCall = (
  call: { runId: string; key: RecordKey; request: ModelRequest; signal: AbortSignal },
  make: () => Promise<CallResult>,
) => Promise<CallResult>;

export interface GatewayDeps {
  models: Models;
  store: Store;
  log: Logger;
  tracer?: Tracer;
  /** Only `convene test` sets it, to record or replay. */
  interceptCall?: InterceptCall;
  /** Adds an event to a run. Rejects if it may not have arrived. */
  sendNote(runId: string, note: Note): Promise<unknown>;
}

/**
 * Repeats a store operation until it works or `signal` aborts, and tries at least once. This waits
 * out an outage, and the moment in which a new run has no row yet.
 */
export function retryOnStore<Result>(
  operation: () => Promise<Result>,
  signal: AbortSignal,
): Promise<Result> {
  const isRetryable = (error: unknown): boolean =>
    !signal.aborted && (!isConveneError(error) || error.code === 'DATABASE_UNAVAILABLE');
  return retry(operation, { isRetryable, signal });
}
