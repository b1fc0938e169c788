// What a protocol must do to seat a remote agent. lib/panel/remote-seat.ts does the rest for all of
// them: the record, retries, the time-out, absence, and reading the answer.
import type { Config } from '../config';
import type { Logger } from '../config/log';
import type { JsonObject } from '../run/json';
import type { Case, FileRef } from '../run/panel/definition';
import type { Store } from '../store/store';

/**
 * Makes one attempt, and returns the peer's answer unchecked: an object, or text that holds one. It
 * is called again after a transient `RemoteError`, and after a restart. Any other error makes the
 * seat absent, with the error's message as the reason.
 */
export type RemoteProtocol = (request: RemoteRequest) => Promise<unknown>;

export interface RemoteRequest {
  /** Its file inputs are `FileRef`s. */
  seatCase: Case;
  /** The run's. Tell the peer, so that it acts only for a live run. */
  mode: 'live' | 'sandbox';
  /** The file inputs that the seat sees, by name. */
  files: Record<string, FileRef & { content: Buffer }>;
  /** With `${NAME}` filled, so it may hold a secret. */
  address: string;
  /** By lower-case name, with `${NAME}` filled. `fetch` adds them itself. */
  headers: Record<string, string>;
  /** The keys of an `arp` seat. */
  resource?: string;
  context?: JsonObject;
  /** A UUID, the same in every attempt and on every worker. It differs by run, seat and round. */
  idempotencyKey: string;
  /** When the seat's timeout ends, in epoch ms. A restart begins the timeout again. */
  deadline: number;
  /** Aborts when the answer is no longer wanted, and also when this worker stops. */
  signal: AbortSignal;
  /** Trusts the host of `address`. A request that has no signal of its own gets `signal`. */
  fetch: RemoteFetch;
  /**
   * Sets what to do if the seat ends without the peer's answer: after a time-out, a dismissal, the
   * run's end or a permanent error, also between attempts. It is not called when this worker stops,
   * since another will go on. The latest `cancel` counts, and its errors are only logged.
   */
  onAbandon(cancel: (signal: AbortSignal) => Promise<unknown>): void;
  /** Runs `work` once for this run, seat and round. Later attempts get its recorded JSON result. */
  step<Result>(name: string, work: () => Promise<Result>): Promise<Result>;
  /** Shows why the answer is taking long. Failed and slow attempts are shown without this. */
  onWaiting(reason: string): void;
  store: Store;
  config: Config;
  log: Logger;
}

/**
 * Like the global `fetch`. It and the response's body fail with a `RemoteError`, or with the reason
 * of the signal. `maxBytes` limits the decoded body. Default: 1 MiB.
 */
export type RemoteFetch = (
  input: string | URL | Request,
  init?: RequestInit & { maxBytes?: number },
) => Promise<Response>;

interface RemoteErrorDetails {
  /** Whether another attempt may succeed. Default: false. */
  isTransient?: boolean;
  retryAfterMs?: number;
  /** The `errorCode` of the absent seat. Default: `REMOTE_FAILED`. */
  code?: string;
}

/** Its message is a sentence for the run's readers. The values of `${NAME}` are masked in it later. */
export class RemoteError extends Error {
  override name = 'RemoteError';
  readonly isTransient: boolean;
  readonly retryAfterMs?: number;
  readonly code: string;

  constructor(message: string, details: RemoteErrorDetails = {}) {
    super(message);
    this.isTransient = details.isTransient ?? false;
    this.retryAfterMs = details.retryAfterMs;
    this.code = details.code ?? 'REMOTE_FAILED';
  }
}
