import { status } from '@grpc/grpc-js';
import { ApplicationFailure } from '@temporalio/common';
import { isRefusal, RuntimeTransportError } from '../lib/macp/runtime-errors';
import { isConveneError, type ErrorCode } from '../lib/util/errors';

/** These codes mean that a dependency is down, so a retry may succeed. */
const OUTAGE_CODES: ErrorCode[] = ['DATABASE_UNAVAILABLE', 'TEMPORAL_UNAVAILABLE'];

/** The failure's type becomes the run's `errorCode`. Only transient errors are retried. */
export function toFailure(error: unknown): unknown {
  const failureOf = (type: string, transient: boolean): ApplicationFailure =>
    ApplicationFailure.create({
      type,
      message: (error as Error).message,
      nonRetryable: !transient,
    });

  if (isRefusal(error)) return failureOf(error.code, error.transient);
  if (isConveneError(error)) {
    return failureOf(
      error.code,
      OUTAGE_CODES.includes(error.code) || error.metadata?.transient === true,
    );
  }
  if (error instanceof RuntimeTransportError) {
    const type = error.transient ? 'RUNTIME_UNAVAILABLE' : status[error.grpcStatus];
    return failureOf(type, error.transient);
  }
  return error;
}
