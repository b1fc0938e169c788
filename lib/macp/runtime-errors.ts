import { status, type StatusObject } from '@grpc/grpc-js';
import { z } from 'zod';
import type { MACPError } from './generated/macp/v1/envelope_pb';
import { parseJsonBytes } from './json-bytes';

const TRANSIENT_CODES = new Set(['RATE_LIMITED', 'INTERNAL_ERROR', 'STREAM_LAGGED']);

/** A connection that breaks mid-call can surface as any of these. */
const TRANSIENT_STATUSES = new Set([
  status.UNAVAILABLE,
  status.DEADLINE_EXCEEDED,
  status.CANCELLED,
  status.ABORTED,
  status.INTERNAL,
  status.UNKNOWN,
]);

const detailsSchema = z.object({ reasons: z.array(z.string()) });

/** Parses a policy's denial reasons from the details of the runtime's refusal. */
export function parseDenialReasons(details: Uint8Array): string[] {
  return detailsSchema.safeParse(parseJsonBytes(details)).data?.reasons ?? [];
}

/** The runtime received the request and rejected it. */
export class RuntimeRefusal extends Error {
  override readonly name = 'RuntimeRefusal';
  /** The runtime's own code, such as `POLICY_DENIED` or `SESSION_NOT_FOUND`. */
  readonly code: string;
  /** The policy's reasons for `POLICY_DENIED`. Empty for other codes. */
  readonly reasons: string[];
  /** The runtime's JSON details, where it gave any. */
  readonly details: unknown;
  /** Whether the same request may succeed later. */
  readonly transient: boolean;

  constructor(request: string, error: Pick<MACPError, 'code' | 'message' | 'details'>) {
    const details = parseJsonBytes(error.details);
    const reasons = parseDenialReasons(error.details);
    super(`The runtime refused ${request} (${error.code}): ${reasons.join('; ') || error.message}`);
    this.code = error.code;
    this.reasons = reasons;
    this.details = details;
    this.transient = TRANSIENT_CODES.has(error.code);
  }
}

/** The call failed at the gRPC level, so the runtime may or may not have acted on it. */
export class RuntimeTransportError extends Error {
  override readonly name = 'RuntimeTransportError';
  readonly grpcStatus: status;
  readonly timedOut: boolean;
  readonly transient: boolean;

  constructor(request: string, address: string, cause: Pick<StatusObject, 'code' | 'details'>) {
    super(
      `${request} failed on the runtime at ${address} (${status[cause.code]}): ${cause.details.replace(/\s*Resolution note:\s*$/, '')}`,
      { cause },
    );
    this.grpcStatus = cause.code;
    this.timedOut = cause.code === status.DEADLINE_EXCEEDED;
    this.transient = TRANSIENT_STATUSES.has(cause.code);
  }
}

export type RuntimeError = RuntimeRefusal | RuntimeTransportError;

/** A gRPC status with a `macp-error-code` trailer is a refusal. Any other is a transport error. */
export function errorFromStatus(
  request: string,
  address: string,
  failure: StatusObject,
): RuntimeError {
  const [code] = failure.metadata.get('macp-error-code');
  if (typeof code !== 'string') return new RuntimeTransportError(request, address, failure);
  const [details = ''] = failure.metadata.get('macp-error-details-bin');
  return new RuntimeRefusal(request, {
    code,
    message: failure.details,
    details: Buffer.from(details),
  });
}

export function isRefusal(error: unknown, code?: string): error is RuntimeRefusal {
  return error instanceof RuntimeRefusal && (code === undefined || error.code === code);
}

export function isTransient(error: unknown): error is RuntimeError & { transient: true } {
  return (isRefusal(error) || error instanceof RuntimeTransportError) && error.transient;
}

/** Whether `error` means that the runtime has discarded a session's messages. */
export function isHistoryGone(error: unknown): boolean {
  return isRefusal(error, 'HISTORY_UNAVAILABLE') || isRefusal(error, 'SESSION_NOT_FOUND');
}
