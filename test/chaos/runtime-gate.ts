import { once } from 'node:events';
import * as http2 from 'node:http2';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { fromBinary } from '@bufbuild/protobuf';
import { SendRequestSchema } from '../../lib/macp/generated/macp/v1/sessions_pb';

/** Where one session is held up. */
export interface Hold {
  sessionId: string;
  messageType: string;
  /** Default: anyone's. */
  sender?: string;
  /** On its way to the runtime, when the runtime has it but its ack is out, or before observers hear it. */
  point: 'request' | 'ack' | 'stream';
}

const GRPC_PREFIX_BYTES = 5;

/**
 * Stands between everything and the runtime, and passes all through untouched. It can hold one
 * message up, which keeps a run at an exact stage with no hook in the product.
 */
export async function startRuntimeGate(runtimeAddress: string) {
  let holds: (Hold & { onReached(): void })[] = [];
  let opened = deferred();
  const sessions = new Set<http2.Http2Session>();

  async function wait(found: (typeof holds)[number] | undefined): Promise<void> {
    if (!found) return;
    found.onReached();
    await opened.promise;
  }

  async function relay(
    front: http2.ServerHttp2Stream,
    headers: http2.IncomingHttpHeaders,
    upstream: http2.ClientHttp2Session,
  ) {
    let body: Buffer | undefined;
    let hold: (typeof holds)[number] | undefined;
    if (headers[':path']!.endsWith('/Send')) {
      body = await buffer(front.iterator({ destroyOnReturn: false }));
      const { envelope } = fromBinary(SendRequestSchema, body.subarray(GRPC_PREFIX_BYTES));
      hold = holds.find(
        ({ sessionId, messageType, sender = envelope!.sender }) =>
          sessionId === envelope!.sessionId &&
          messageType === envelope!.messageType &&
          sender === envelope!.sender,
      );
      if (hold?.point === 'request') await wait(hold);
    }

    const back = upstream.request(headers).on('error', () => undefined);
    front.on('close', () => back.close(http2.constants.NGHTTP2_CANCEL));
    if (body) back.end(body);
    else front.pipe(back);
    let trailers: http2.IncomingHttpHeaders | undefined;
    back.on('trailers', (received) => (trailers = received));
    const [answer] = (await once(back, 'response')) as [http2.IncomingHttpHeaders];
    if (hold?.point === 'ack') await wait(hold);
    if (answer['grpc-status']) return front.respond(answer, { endStream: true });

    front.respond(answer, { waitForTrailers: true });
    front.on('wantTrailers', () => front.sendTrailers(trailers ?? { 'grpc-status': '14' }));
    for await (const chunk of back.iterator({ destroyOnReturn: false })) {
      await wait(
        holds.find(
          (h) =>
            h.point === 'stream' && chunk.includes(h.sessionId) && chunk.includes(h.messageType),
        ),
      );
      front.write(chunk);
    }
    front.end();
  }

  const server = http2.createServer({ maxSessionMemory: 1000 }).on('session', (session) => {
    // The two connections live and die together, as one connection to the runtime would.
    const upstream = http2.connect(`http://${runtimeAddress}`, { maxSessionMemory: 1000 });
    for (const [one, other] of [
      [session, upstream],
      [upstream, session],
    ] as const) {
      sessions.add(one);
      one.on('error', () => undefined).on('close', () => sessions.delete(one) && other.destroy());
    }
    session.on('stream', (front, headers) => {
      front.on('error', () => undefined);
      relay(front, headers, upstream).catch(() =>
        front.close(http2.constants.NGHTTP2_REFUSED_STREAM),
      );
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    address: `127.0.0.1:${(server.address() as AddressInfo).port}`,
    /** Resolves when the message has come and is being held. */
    hold: (hold: Hold) => new Promise<void>((onReached) => holds.push({ ...hold, onReached })),
    releaseAll() {
      holds = [];
      opened.resolve();
      opened = deferred();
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
