import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';

interface PeerRequest {
  method: string;
  path: string;
  headers: IncomingHttpHeaders;
  json: any;
}

/** `index` counts the requests since the test began. */
export type PeerHandler = (res: ServerResponse, request: PeerRequest, index: number) => unknown;

/** A service on loopback, for one test file. Each test sets `handle`. */
export function peerService() {
  const peer = {
    port: 0,
    url: '',
    requests: [] as PeerRequest[],
    handle: ((res) => res.end()) as PeerHandler,
  };
  const server = createServer(async (req, res) => {
    const body = await text(req).catch(() => '');
    const { method = '', url: path = '', headers } = req;
    const request = { method, path, headers, json: body ? JSON.parse(body) : undefined };
    peer.handle(res, request, peer.requests.push(request) - 1);
  });
  beforeAll(async () => {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    peer.port = (server.address() as AddressInfo).port;
    peer.url = `http://127.0.0.1:${peer.port}`;
  });
  beforeEach(() => {
    peer.requests = [];
    peer.handle = (res) => res.end();
  });
  afterAll(() => server.close().closeAllConnections());
  return peer;
}
