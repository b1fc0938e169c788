import { status } from '@grpc/grpc-js';
import type { ErrorRequestHandler } from 'express';
import { z } from 'zod';
import type { Logger } from '../../lib/config/log';
import { isRefusal, RuntimeTransportError } from '../../lib/macp/runtime-errors';
import { jsonObjectSchema } from '../../lib/run/descriptor';
import { ConveneError, isConveneError, messageOf, type ErrorCode } from '../../lib/util/errors';

export const errorSchema = z.object({
  statusCode: z.number().int(),
  errorCode: z.string(),
  message: z.string(),
  metadata: jsonObjectSchema.optional(),
});

const CODE_BY_GRPC_STATUS: Partial<Record<status, ErrorCode>> = {
  [status.INVALID_ARGUMENT]: 'VALIDATION_ERROR',
  [status.OUT_OF_RANGE]: 'VALIDATION_ERROR',
  [status.UNAUTHENTICATED]: 'UNAUTHENTICATED',
  [status.PERMISSION_DENIED]: 'FORBIDDEN',
  [status.NOT_FOUND]: 'NOT_FOUND',
  [status.FAILED_PRECONDITION]: 'CONFLICT',
  [status.ABORTED]: 'CONFLICT',
  [status.ALREADY_EXISTS]: 'CONFLICT',
  [status.RESOURCE_EXHAUSTED]: 'RATE_LIMITED',
  [status.UNIMPLEMENTED]: 'NOT_IMPLEMENTED',
  [status.UNAVAILABLE]: 'RUNTIME_UNAVAILABLE',
  [status.DEADLINE_EXCEEDED]: 'RUNTIME_TIMEOUT',
};

const CODE_BY_REFUSAL = new Map<string, ErrorCode>([
  ['UNAUTHENTICATED', 'UNAUTHENTICATED'],
  ['FORBIDDEN', 'FORBIDDEN'],
  ['POLICY_DENIED', 'FORBIDDEN'],
  ['SESSION_NOT_FOUND', 'NOT_FOUND'],
  ['UNKNOWN_POLICY_VERSION', 'POLICY_NOT_FOUND'],
  ['INVALID_POLICY_DEFINITION', 'INVALID_POLICY_DEFINITION'],
  ['INVALID_ENVELOPE', 'VALIDATION_ERROR'],
  ['RATE_LIMITED', 'RATE_LIMITED'],
  ['INTERNAL_ERROR', 'RUNTIME_UNAVAILABLE'],
]);

/** Converts an expected error to one that the caller may see. Returns undefined for a bug. */
export function toConveneError(error: unknown): ConveneError | undefined {
  if (isConveneError(error)) return error;
  if (error instanceof RuntimeTransportError) {
    const code = CODE_BY_GRPC_STATUS[error.grpcStatus] ?? 'RUNTIME_UNAVAILABLE';
    return new ConveneError(code, error.message, { metadata: { grpcCode: error.grpcStatus } });
  }
  if (isRefusal(error)) {
    const code = CODE_BY_REFUSAL.get(error.code) ?? 'CONFLICT';
    return new ConveneError(code, error.message, { metadata: { runtimeCode: error.code } });
  }

  // Express and its body parser put a 4xx `status` on errors that the request caused.
  const { status: httpStatus, limit } = error as { status?: number; limit?: number };
  if (httpStatus === 413) {
    return new ConveneError('PAYLOAD_TOO_LARGE', `The body is larger than ${limit} bytes.`);
  }
  if (httpStatus === undefined || httpStatus < 400 || httpStatus >= 500) return undefined;
  const code = httpStatus === 404 ? 'NOT_FOUND' : 'VALIDATION_ERROR';
  return new ConveneError(code, messageOf(error), { status: httpStatus });
}

export function errorHandler(log: Logger): ErrorRequestHandler {
  // Express recognizes an error handler by its four parameters.
  // eslint-disable-next-line @typescript-eslint/no-unused-vars
  return (error: unknown, req, res, _next) => {
    const requestId = res.get('x-request-id');
    const known = toConveneError(error);
    if (!known) log.error({ err: error, requestId, runId: req.params?.id }, 'a request failed');
    // Once headers are sent, only a closed connection can mark the response as incomplete.
    if (res.headersSent) return void res.destroy();
    const { status, code, message, metadata } =
      known ??
      new ConveneError('INTERNAL_ERROR', `An internal error; see the log for ${requestId}.`);
    if (status === 401) res.set('www-authenticate', 'Bearer');
    // A route of another protocol adds the fields that its clients read.
    const fields = res.locals.errorFields as object | undefined;
    res.status(status).json({ statusCode: status, errorCode: code, message, metadata, ...fields });
  };
}
