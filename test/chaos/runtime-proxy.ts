import { once } from 'node:events';
import * as http2 from 'node:http2';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { fromBinary } from '@bufbuild/protobuf';
import { SendRequestSchema } from '../../lib/macp/generated/macp/v1/sessions_pb';

/** The message at which the proxy pauses a session. */
export interface Hold {
  sessionId: string;
  messageType: string;
  /** Default: any sender. */
  sender?: string;
  /** What is delayed: the request to the runtime, its ack, or the delivery to observers. */
  point: 'request' | 'ack' | 'stream';
}

const GRPC_PREFIX_BYTES = 5;

/**
 * A transparent gRPC proxy in front of the runtime. The proxy can delay a chosen
 * message, which pauses a run at an exact stage without a test hook in the product.
 */
export async function startRuntimeProxy(runtimeAddress: string) {
  let holds: (Hold & { onReached(): void })[] = [];
  let released = deferred();
  const sessions = new Set<http2.Http2Session>();

  async function wait(found: (typeof holds)[number] | undefined): Promise<void> {
    if (!found) return;
    found.onReached();
    await released.promise;
  }

  async function relay(
    clientStream: http2.ServerHttp2Stream,
    headers: http2.IncomingHttpHeaders,
    upstream: http2.ClientHttp2Session,
  ) {
    let body: Buffer | undefined;
    let hold: (typeof holds)[number] | undefined;
    if (headers[':path']!.endsWith('/Send')) {
      body = await buffer(clientStream.iterator({ destroyOnReturn: false }));
      const { envelope } = fromBinary(SendRequestSchema, body.subarray(GRPC_PREFIX_BYTES));
      hold = holds.find(
        ({ sessionId, messageType, sender = envelope!.sender }) =>
          sessionId === envelope!.sessionId &&
          messageType === envelope!.messageType &&
          sender === envelope!.sender,
      );
      if (hold?.point === 'request') await wait(hold);
    }

    const upstreamStream = upstream.request(headers).on('error', () => undefined);
    clientStream.on('close', () => upstreamStream.close(http2.constants.NGHTTP2_CANCEL));
    if (body) upstreamStream.end(body);
    else clientStream.pipe(upstreamStream);
    let trailers: http2.IncomingHttpHeaders | undefined;
    upstreamStream.on('trailers', (received) => (trailers = received));
    const [responseHeaders] = (await once(upstreamStream, 'response')) as [
      http2.IncomingHttpHeaders,
    ];
    if (hold?.point === 'ack') await wait(hold);
    if (responseHeaders['grpc-status'])
      return clientStream.respond(responseHeaders, { endStream: true });

    clientStream.respond(responseHeaders, { waitForTrailers: true });
    clientStream.on('wantTrailers', () =>
      clientStream.sendTrailers(trailers ?? { 'grpc-status': '14' }),
    );
    for await (const chunk of upstreamStream.iterator({ destroyOnReturn: false })) {
      await wait(
        holds.find(
          (h) =>
            h.point === 'stream' && chunk.includes(h.sessionId) && chunk.includes(h.messageType),
        ),
      );
      clientStream.write(chunk);
    }
    clientStream.end();
  }

  const server = http2.createServer({ maxSessionMemory: 1000 }).on('session', (session) => {
    // Closing either connection closes the other, so the pair acts like one direct connection.
    const upstream = http2.connect(`http://${runtimeAddress}`, { maxSessionMemory: 1000 });
    for (const [one, other] of [
      [session, upstream],
      [upstream, session],
    ] as const) {
      sessions.add(one);
      one.on('error', () => undefined).on('close', () => sessions.delete(one) && other.destroy());
    }
    session.on('stream', (clientStream, headers) => {
      clientStream.on('error', () => undefined);
      relay(clientStream, headers, upstream).catch(() =>
        clientStream.close(http2.constants.NGHTTP2_REFUSED_STREAM),
      );
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    address: `127.0.0.1:${(server.address() as AddressInfo).port}`,
    /** Resolves when the message has arrived and is being held. */
    hold: (hold: Hold) => new Promise<void>((onReached) => holds.push({ ...hold, onReached })),
    releaseAll() {
      holds = [];
      released.resolve();
      released = deferred();
    },
    close() {
      server.close();
      for (const session of sessions) session.destroy();
    },
  };
}

function deferred() {
  let resolve!: () => void;
  return { promise: new Promise<void>((done) => (resolve = done)), resolve };
}
