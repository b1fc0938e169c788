/** Every error code that a caller can receive, with the HTTP status that carries it. */
const STATUS_BY_CODE = {
  VALIDATION_ERROR: 400,
  INVALID_SCENARIO_REF: 400,
  COMPILATION_ERROR: 400,
  INVALID_POLICY_DEFINITION: 400,
  UNAUTHENTICATED: 401,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  RUN_NOT_FOUND: 404,
  PACK_NOT_FOUND: 404,
  SCENARIO_NOT_FOUND: 404,
  VERSION_NOT_FOUND: 404,
  TEMPLATE_NOT_FOUND: 404,
  AGENT_NOT_FOUND: 404,
  POLICY_NOT_FOUND: 404,
  SCHEDULE_NOT_FOUND: 404,
  WEBHOOK_NOT_FOUND: 404,
  RECEIPT_UNAVAILABLE: 404,
  CONFLICT: 409,
  INVALID_STATE_TRANSITION: 409,
  SESSION_ALREADY_EXISTS: 409,
  ENDPOINT_REMOVED: 410,
  HISTORY_UNAVAILABLE: 410,
  CALL_CANCELLED: 410,
  PAYLOAD_TOO_LARGE: 413,
  BUDGET_EXCEEDED: 402,
  MODEL_NOT_CONFIGURED: 400,
  REPLY_UNFINISHED: 422,
  NO_AGREEMENT: 422,
  PANEL_UNAVAILABLE: 503,
  SEAT_TIMEOUT: 504,
  RATE_LIMITED: 429,
  INTERNAL_ERROR: 500,
  INVALID_CONFIG: 500,
  INVALID_PACK_DATA: 500,
  SETUP_FAILED: 500,
  NOT_IMPLEMENTED: 501,
  AUTH_MINT_FAILED: 502,
  CONTROL_PLANE_UNAVAILABLE: 502,
  JAEGER_UNAVAILABLE: 502,
  MODEL_FAILED: 502,
  RUNTIME_UNAVAILABLE: 503,
  NOT_READY: 503,
  TEMPORAL_UNAVAILABLE: 503,
  DATABASE_UNAVAILABLE: 503,
  RUNTIME_TIMEOUT: 504,
} as const;

export type ErrorCode = keyof typeof STATUS_BY_CODE;

interface ConveneErrorOptions {
  /** Machine-readable details. They reach the caller, so they must hold no secret. */
  metadata?: Record<string, unknown>;
  cause?: unknown;
  /** Default: the code's own status. Set it where one route uses another status for the code. */
  status?: number;
}

/** A failure whose message is meant for the user. Any other error is a bug. */
export class ConveneError extends Error {
  override readonly name = 'ConveneError';
  readonly status: number;
  readonly metadata?: Record<string, unknown>;

  constructor(
    readonly code: ErrorCode,
    message: string,
    { metadata, cause, status }: ConveneErrorOptions = {},
  ) {
    super(message, { cause });
    this.status = status ?? STATUS_BY_CODE[code];
    this.metadata = metadata;
  }
}

export function isConveneError(error: unknown, code?: ErrorCode): error is ConveneError {
  return error instanceof ConveneError && (code === undefined || error.code === code);
}

export function messageOf(error: unknown): string {
  const message = (error as { message?: unknown } | null)?.message;
  return typeof message === 'string' ? message : String(error);
}
