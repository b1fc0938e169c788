import {
  ActivityFailure,
  ApplicationFailure,
  isCancellation,
  TemporalFailure,
} from '@temporalio/workflow';
import { cancellation, failure, type Ending } from '../../lib/run/ending';

/** Temporal wraps an activity's error in an `ActivityFailure`. Other errors are returned as is. */
export function unwrapActivityFailure(error: unknown): unknown {
  return error instanceof ActivityFailure ? error.cause : error;
}

/** Temporal does not retry an activity that fails or loses its worker during cancellation. */
export function wasCancelled(error: unknown): boolean {
  const failedWhileCancelling =
    error instanceof ActivityFailure && error.retryState === 'CANCEL_REQUESTED';
  return isCancellation(error) || failedWhileCancelling;
}

/**
 * Maps a step's error to the run's ending. Rethrows a bug, so that the run waits for a fixed
 * worker.
 */
export function endingFor(error: unknown, cancelReason?: string): Ending {
  if (isCancellation(error)) return cancellation(cancelReason);
  const cause = unwrapActivityFailure(error);
  if (cause instanceof ApplicationFailure) {
    const isCode = /^[A-Z_]+$/.test(cause.type ?? '');
    return failure(isCode ? cause.type! : 'INTERNAL_ERROR', cause.message);
  }
  if (cause instanceof TemporalFailure) return failure('INTERNAL_ERROR', cause.message);
  throw error;
}
