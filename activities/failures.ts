import { status } from '@grpc/grpc-js';
import { ApplicationFailure } from '@temporalio/common';
import { isRefusal, RuntimeTransportError } from '../lib/macp/runtime-errors';
import { isConveneError, type ErrorCode } from '../lib/util/errors';

/** A dependency is down, which time may mend. */
const OUTAGES: ErrorCode[] = ['DATABASE_UNAVAILABLE', 'TEMPORAL_UNAVAILABLE'];

/** The failure's type becomes the run's `errorCode`, and only what may pass is retried. */
export function toFailure(error: unknown): unknown {
  const typed = (type: string, transient: boolean): ApplicationFailure =>
    ApplicationFailure.create({
      type,
      message: (error as Error).message,
      nonRetryable: !transient,
    });

  if (isRefusal(error)) return typed(error.code, error.transient);
  if (isConveneError(error)) {
    return typed(error.code, OUTAGES.includes(error.code) || error.metadata?.transient === true);
  }
  if (error instanceof RuntimeTransportError) {
    const type = error.transient ? 'RUNTIME_UNAVAILABLE' : status[error.grpcStatus];
    return typed(type, error.transient);
  }
  return error;
}
