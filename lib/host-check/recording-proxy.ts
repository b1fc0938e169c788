import { once } from 'node:events';
import http2, { type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import type { AddressInfo } from 'node:net';
import { fromBinary } from '@bufbuild/protobuf';
import type { Envelope } from '../macp/generated/macp/v1/envelope_pb';
import { MACPRuntimeService } from '../macp/generated/macp/v1/service_pb';
import { LOOPBACK } from '../process/ports';

/** A gRPC message follows one byte of flags and four of length. */
const PREFIX_BYTES = 5;
const CARRIERS = [MACPRuntimeService.method.send, MACPRuntimeService.method.streamSession];

/** What agents have said to the runtime. Unlike a session's history, it has what was refused too. */
export interface Tap {
  /** Give it to agents as the runtime's address. */
  address: string;
  /** The `authorization` header of each call. */
  credentials: string[];
  sent: Envelope[];
  /** When the last bytes passed, in either direction. */
  activeAt: number;
  close(): void;
}

/** Relays gRPC to the runtime unchanged. An envelope is held back until `mayPass` resolves. */
export async function openTap(
  runtimeAddress: string,
  mayPass: (envelope: Envelope) => Promise<unknown> | undefined,
): Promise<Tap> {
  const runtime = http2.connect(`http://${runtimeAddress}`).on('error', ignore);
  const server = http2.createServer().on('stream', relay);
  const callers = new Set<http2.ServerHttp2Session>();
  server.on('session', (caller) => callers.add(caller));
  await once(server.listen(0, LOOPBACK), 'listening');

  const tap: Tap = {
    address: `${LOOPBACK}:${(server.address() as AddressInfo).port}`,
    credentials: [],
    sent: [],
    activeAt: performance.now(),
    close() {
      server.close();
      for (const session of [runtime, ...callers]) session.destroy();
    },
  };
  const noteActivity = (): void => void (tap.activeAt = performance.now());

  function relay(call: ServerHttp2Stream, headers: IncomingHttpHeaders): void {
    call.on('error', ignore);
    if (runtime.closed || runtime.destroyed) return void call.destroy();
    tap.credentials.push(headers.authorization ?? '');
    noteActivity();
    const onward = runtime.request(headers).on('error', () => call.destroy());
    call.on('close', () => onward.close(http2.constants.NGHTTP2_CANCEL));
    relayAnswer(onward.on('data', noteActivity), call);

    let unread = Buffer.alloc(0);
    let relayed: Promise<unknown> = Promise.resolve();
    call.on('data', (chunk: Buffer) => {
      noteActivity();
      unread = Buffer.concat([unread, chunk]);
      while (unread.length >= PREFIX_BYTES) {
        const end = PREFIX_BYTES + unread.readUInt32BE(1);
        if (unread.length < end) break;
        const frame = unread.subarray(0, end);
        unread = unread.subarray(end);
        const envelope = envelopeIn(frame, headers[':path']);
        if (envelope) tap.sent.push(envelope);
        relayed = relayed.then(() => envelope && mayPass(envelope)).then(() => onward.write(frame));
      }
    });
    call.on('end', () => void relayed.then(() => onward.end()));
  }
  return tap;
}

/** gRPC gives a call's status in trailers, or in the headers of an answer with no body. */
function relayAnswer(answer: http2.ClientHttp2Stream, call: ServerHttp2Stream): void {
  let trailers: IncomingHttpHeaders = {};
  answer.on('trailers', (given: IncomingHttpHeaders) => (trailers = given));
  call.on('wantTrailers', () => call.sendTrailers(trailers));
  answer.prependListener('response', (headers: IncomingHttpHeaders) => {
    if (call.closed || call.destroyed) return;
    if ('grpc-status' in headers) return call.respond(headers, { endStream: true });
    call.respond(headers, { waitForTrailers: true });
    answer.pipe(call);
  });
}

function envelopeIn(frame: Buffer, path = ''): Envelope | undefined {
  const method = CARRIERS.find(({ name }) => path.endsWith(`/${name}`));
  try {
    return method && fromBinary(method.input, frame.subarray(PREFIX_BYTES)).envelope;
  } catch {
    return undefined; // The runtime will tell the agent what is wrong with it.
  }
}

/** Agents are stopped in the middle of calls, which breaks streams as a matter of course. */
function ignore(): void {}
