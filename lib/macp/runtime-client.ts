import type { MessageInitShape, MessageShape } from '@bufbuild/protobuf';
import { createConnectionPool, type ConnectionOptions } from './connection-pool';
import { toEnvelope, type OutgoingMessage } from './envelopes';
import type { Ack, Envelope } from './generated/macp/v1/envelope_pb';
import { MACPRuntimeService } from './generated/macp/v1/service_pb';
import type { SessionLifecycleEvent } from './generated/macp/v1/sessions_pb';
import { streamingCall, unaryCall, type CallOptions, type StreamOptions } from './grpc-calls';
import { RuntimeRefusal } from './runtime-errors';

const METHODS = MACPRuntimeService.method;
type Methods = typeof METHODS;

const UNKNOWN_ERROR = {
  code: 'INTERNAL_ERROR',
  message: 'it gave no reason',
  details: Buffer.of(),
};

type UnaryMethod = {
  [Name in keyof Methods]: Methods[Name]['methodKind'] extends 'unary' ? Name : never;
}[keyof Methods];

export interface RuntimeClientOptions extends ConnectionOptions {
  /** Default: 10 s for each unary call. Streams have no deadline. */
  timeoutMs?: number;
  /**
   * Wraps every unary call, for metrics or a circuit breaker. Default: the call is made directly.
   */
  aroundCall?: <Result>(method: UnaryMethod, call: () => Promise<Result>) => Promise<Result>;
}

/**
 * Calls and streams fail with a `RuntimeRefusal` or a `RuntimeTransportError`. Nothing is retried
 * here, and a call fails at once while the runtime is down.
 */
export interface RuntimeClient {
  /** Any unary call. An `Ack` that is not ok is thrown as a refusal. */
  call<Name extends UnaryMethod>(
    method: Name,
    request: MessageInitShape<Methods[Name]['input']>,
    options?: CallOptions,
  ): Promise<MessageShape<Methods[Name]['output']>>;
  /** A message id that the session already has is a success, with `duplicate` set. */
  send(message: OutgoingMessage, options: CallOptions): Promise<Ack>;
  /** Streams the history, then live envelopes. Ends on a disconnect; `followSession` reconnects. */
  streamSession(
    sessionId: string,
    afterSequence: number,
    options: StreamOptions,
  ): AsyncIterable<Envelope>;
  /** MACP Signals and Progress messages of all sessions, from now on. */
  watchSignals(options: StreamOptions): AsyncIterable<Envelope>;
  /** A `CREATED` for each session that the runtime holds, then every change of state. */
  watchSessions(options: StreamOptions): AsyncIterable<SessionLifecycleEvent>;
  /** Abort the streams first: each keeps its connection open until it ends. */
  close(): void;
}

export function createRuntimeClient(settings: RuntimeClientOptions): RuntimeClient {
  const { timeoutMs: defaultTimeoutMs = 10_000, aroundCall = (_, call) => call() } = settings;
  const pool = createConnectionPool(settings);

  function call<Name extends UnaryMethod>(
    name: Name,
    request: MessageInitShape<Methods[Name]['input']>,
    { timeoutMs = defaultTimeoutMs, ...options }: CallOptions = {},
    subject: string = METHODS[name].name,
  ): Promise<MessageShape<Methods[Name]['output']>> {
    return aroundCall(name, async () => {
      const method = METHODS[name];
      const response = await unaryCall<Methods[Name]['output']>(pool, method, request, {
        ...options,
        timeoutMs,
      });
      const { ack } = response as { ack?: Ack };
      if (ack && !ack.ok) throw new RuntimeRefusal(subject, ack.error ?? UNKNOWN_ERROR);
      return response;
    });
  }

  return {
    call,
    async send(message, options) {
      const subject = `${message.sender}'s ${message.messageType}`;
      const { ack } = await call('send', { envelope: toEnvelope(message) }, options, subject);
      if (!ack) throw new RuntimeRefusal(subject, UNKNOWN_ERROR);
      return ack;
    },
    async *streamSession(sessionId, afterSequence, options) {
      const request = { subscribeSessionId: sessionId, afterSequence: BigInt(afterSequence) };
      const frames = streamingCall(pool, METHODS.streamSession, request, options);
      for await (const { response } of frames) {
        // The runtime leaves a refused subscription open, but will never send anything on it.
        if (response.case === 'error') throw new RuntimeRefusal('StreamSession', response.value);
        if (response.case === 'envelope') yield response.value;
      }
    },
    async *watchSignals(options) {
      for await (const { envelope } of streamingCall(pool, METHODS.watchSignals, {}, options)) {
        if (envelope) yield envelope;
      }
    },
    async *watchSessions(options) {
      for await (const { event } of streamingCall(pool, METHODS.watchSessions, {}, options)) {
        if (event) yield event;
      }
    },
    close: () => pool.close(),
  };
}
