import { once } from 'node:events';
import http2, { type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import type { AddressInfo } from 'node:net';
import { fromBinary } from '@bufbuild/protobuf';
import type { Envelope } from '../macp/generated/macp/v1/envelope_pb';
import { MACPRuntimeService } from '../macp/generated/macp/v1/service_pb';
import { LOOPBACK } from '../process/ports';

/** Each gRPC message is prefixed with one byte of flags and four bytes of length. */
const PREFIX_BYTES = 5;
const ENVELOPE_METHODS = [MACPRuntimeService.method.send, MACPRuntimeService.method.streamSession];

/**
 * Records what agents send to the runtime. Unlike a session's history, this includes rejected
 * messages.
 */
export interface RecordingProxy {
  /** The proxy's address, to give to agents in place of the runtime's. */
  address: string;
  /** The `authorization` header of each call. */
  authHeaders: string[];
  sent: Envelope[];
  /** The `performance.now()` of the last traffic, in either direction. */
  lastActivityAt: number;
  close(): void;
}

/** Relays gRPC to the runtime unchanged. Each envelope is held until `beforeForward` resolves. */
export async function openRecordingProxy(
  runtimeAddress: string,
  beforeForward: (envelope: Envelope) => Promise<unknown> | undefined,
): Promise<RecordingProxy> {
  const runtime = http2.connect(`http://${runtimeAddress}`).on('error', ignore);
  const server = http2.createServer().on('stream', relay);
  const clientSessions = new Set<http2.ServerHttp2Session>();
  server.on('session', (clientSession) => clientSessions.add(clientSession));
  await once(server.listen(0, LOOPBACK), 'listening');

  const proxy: RecordingProxy = {
    address: `${LOOPBACK}:${(server.address() as AddressInfo).port}`,
    authHeaders: [],
    sent: [],
    lastActivityAt: performance.now(),
    close() {
      server.close();
      for (const session of [runtime, ...clientSessions]) session.destroy();
    },
  };
  const noteActivity = (): void => void (proxy.lastActivityAt = performance.now());

  function relay(call: ServerHttp2Stream, headers: IncomingHttpHeaders): void {
    call.on('error', ignore);
    if (runtime.closed || runtime.destroyed) return void call.destroy();
    proxy.authHeaders.push(headers.authorization ?? '');
    noteActivity();
    const upstream = runtime.request(headers).on('error', () => call.destroy());
    call.on('close', () => upstream.close(http2.constants.NGHTTP2_CANCEL));
    relayResponse(upstream.on('data', noteActivity), call);

    let buffered = Buffer.alloc(0);
    let relayed: Promise<unknown> = Promise.resolve();
    call.on('data', (chunk: Buffer) => {
      noteActivity();
      buffered = Buffer.concat([buffered, chunk]);
      while (buffered.length >= PREFIX_BYTES) {
        const end = PREFIX_BYTES + buffered.readUInt32BE(1);
        if (buffered.length < end) break;
        const frame = buffered.subarray(0, end);
        buffered = buffered.subarray(end);
        const envelope = parseEnvelope(frame, headers[':path']);
        if (envelope) proxy.sent.push(envelope);
        relayed = relayed
          .then(() => envelope && beforeForward(envelope))
          .then(() => upstream.write(frame));
      }
    });
    call.on('end', () => void relayed.then(() => upstream.end()));
  }
  return proxy;
}

/** gRPC sends a call's status in trailers, or in the headers of a response with no body. */
function relayResponse(response: http2.ClientHttp2Stream, call: ServerHttp2Stream): void {
  let trailers: IncomingHttpHeaders = {};
  response.on('trailers', (received: IncomingHttpHeaders) => (trailers = received));
  call.on('wantTrailers', () => call.sendTrailers(trailers));
  response.prependListener('response', (headers: IncomingHttpHeaders) => {
    if (call.closed || call.destroyed) return;
    if ('grpc-status' in headers) return call.respond(headers, { endStream: true });
    call.respond(headers, { waitForTrailers: true });
    response.pipe(call);
  });
}

function parseEnvelope(frame: Buffer, path = ''): Envelope | undefined {
  const method = ENVELOPE_METHODS.find(({ name }) => path.endsWith(`/${name}`));
  try {
    return method && fromBinary(method.input, frame.subarray(PREFIX_BYTES)).envelope;
  } catch {
    return undefined; // The runtime reports the malformed message to the agent.
  }
}

/** Stream errors are expected, because agents are stopped in the middle of calls. */
function ignore(): void {}
