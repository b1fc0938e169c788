interface FailureDetails {
  /** The seat gives up after this many such failures of one request. Default: 1. */
  maxAttempts?: number;
  /** The server may have acted on the request. Default: false. */
  mayHaveRun?: boolean;
  retryAfterMs?: number;
}

/** A server gave no answer. A tool's own error is an answer. The message is a sentence. */
export class ServerFailure extends Error {
  override name = 'ServerFailure';

  constructor(
    message: string,
    readonly details: FailureDetails = {},
  ) {
    super(message);
  }
}

/** Few, since the call itself may be what ends the server, and each attempt may have an effect. */
export const LOST: FailureDetails = { maxAttempts: 3, mayHaveRun: true };

/** A new process or session may help. A broken server must not use up the seat's whole timeout. */
export const NEEDS_RESTART: FailureDetails = { maxAttempts: 5 };

/** The largest message that is read from a server. */
export const MAX_MESSAGE_BYTES = 16 * 1024 * 1024;

/** Takes the place of a response that is too large, so that the model can ask for less. */
export function tooLargeResponse(id: unknown): object {
  const message = `The result is larger than the limit of ${MAX_MESSAGE_BYTES} bytes.`;
  return { jsonrpc: '2.0', id, error: { code: -32603, message } };
}
