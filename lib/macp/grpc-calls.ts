import {
  create,
  fromBinary,
  toBinary,
  type DescMessage,
  type DescMethod,
  type MessageInitShape,
  type MessageShape,
} from '@bufbuild/protobuf';
import { Metadata, type Client, type ClientReadableStream, type StatusObject } from '@grpc/grpc-js';
import { currentTraceparent } from '../tracing/context';
import { ConveneError } from '../util/errors';
import type { ConnectionPool } from './connection-pool';
import { errorFromStatus } from './runtime-errors';

/** A function is called before every attempt, so that a long watch can renew an expired token. */
export type Token = string | (() => Promise<string>);

export interface CallOptions {
  /** Omit only for calls that need no authentication, such as `initialize`. */
  token?: Token;
  /** Default: the client's `timeoutMs`. */
  timeoutMs?: number;
  /** Aborting rejects the call with the signal's reason. */
  signal?: AbortSignal;
}

export interface StreamOptions {
  token: Token;
  /** Aborting ends the iteration, without an error. So does leaving the loop. */
  signal?: AbortSignal;
  /** Called when the response headers arrive. A watch misses no event after this point. */
  onOpen?: () => void;
  /**
   * Ends a session's stream after the existing messages. Default: false, which streams live ones
   * too.
   */
  historyOnly?: boolean;
}

type Method<Output extends DescMessage> = DescMethod & { output: Output };
type Request = MessageInitShape<DescMessage>;

export async function unaryCall<Output extends DescMessage>(
  pool: ConnectionPool,
  method: Method<Output>,
  request: Request,
  { token, signal, timeoutMs }: CallOptions & { timeoutMs: number },
): Promise<MessageShape<Output>> {
  const metadata = await metadataFor(token);
  signal?.throwIfAborted();
  return new Promise((resolve, reject) => {
    const cancel = (): void => call.cancel();
    const call = pool.unary.makeUnaryRequest(
      ...wireFormat(method),
      request,
      metadata,
      { deadline: Date.now() + timeoutMs },
      (failure, response) => {
        signal?.removeEventListener('abort', cancel);
        if (!failure) resolve(response!);
        else if (signal?.aborted) reject(signal.reason as Error);
        else reject(errorFromStatus(method.name, pool.address, failure));
      },
    );
    signal?.addEventListener('abort', cancel, { once: true });
  });
}

export async function* streamingCall<Output extends DescMessage>(
  pool: ConnectionPool,
  method: Method<Output>,
  request: Request,
  { token, signal, onOpen, historyOnly }: StreamOptions,
): AsyncGenerator<MessageShape<Output>, void> {
  const metadata = await metadataFor(token);
  if (signal?.aborted) return;
  const { connection, release } = pool.leaseStream();
  const stream = openStream(connection, method, request, metadata, historyOnly);
  const cancel = (): void => stream.cancel();
  signal?.addEventListener('abort', cancel, { once: true });
  // Cancelling emits an error after the loop has ended, which would otherwise be unhandled.
  stream.on('error', () => undefined);
  if (onOpen) stream.once('metadata', () => onOpen());
  try {
    for await (const response of stream) {
      if (signal?.aborted) return;
      yield response as MessageShape<Output>;
    }
  } catch (failure) {
    if (!signal?.aborted) throw errorFromStatus(method.name, pool.address, failure as StatusObject);
  } finally {
    signal?.removeEventListener('abort', cancel);
    cancel();
    release();
  }
}

function openStream(
  connection: Client,
  method: DescMethod,
  request: Request,
  metadata: Metadata,
  halfClose = false,
): ClientReadableStream<unknown> {
  if (method.methodKind === 'server_streaming') {
    return connection.makeServerStreamRequest(...wireFormat(method), request, metadata);
  }
  const stream = connection.makeBidiStreamRequest(...wireFormat(method), metadata);
  stream.write(request);
  if (halfClose) stream.end();
  return stream;
}

function wireFormat<Output extends DescMessage>({ parent, name, input, output }: Method<Output>) {
  return [
    `/${parent.typeName}/${name}`,
    (request: Request) => Buffer.from(toBinary(input, create(input, request))),
    (bytes: Buffer) => fromBinary<Output>(output, bytes),
  ] as const;
}

async function metadataFor(token: Token | undefined): Promise<Metadata> {
  const metadata = new Metadata();
  const bearer = typeof token === 'function' ? await token() : token;
  // grpc-js also rejects such a token, but its error message would contain the token.
  if (bearer && /[^ -~]/.test(bearer)) {
    throw new ConveneError(
      'INVALID_CONFIG',
      "The runtime's token must be printable ASCII, on one line.",
    );
  }
  if (bearer) metadata.set('authorization', `Bearer ${bearer}`);
  const traceparent = currentTraceparent();
  if (traceparent) metadata.set('traceparent', traceparent);
  return metadata;
}
