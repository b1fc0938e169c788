import { createServer, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';

interface Received {
  path: string;
  headers: IncomingHttpHeaders;
  body: string;
  payload: any;
}

/** A webhook receiver on loopback, for one test file. Every response has `Location: /moved`. */
export function webhookReceiver() {
  const receiver = {
    port: 0,
    url: '',
    received: [] as Received[],
    statusFor: (() => 200) as (request: Received) => number,
  };
  const server = createServer(async (req, res) => {
    const body = await text(req);
    const payload = body && JSON.parse(body);
    const request = { path: req.url!, headers: req.headers, body, payload };
    receiver.received.push(request);
    res.writeHead(receiver.statusFor(request), { location: '/moved' }).end();
  });
  beforeAll(async () => {
    await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
    receiver.port = (server.address() as AddressInfo).port;
    receiver.url = `http://127.0.0.1:${receiver.port}`;
  });
  beforeEach(() => {
    receiver.received = [];
    receiver.statusFor = () => 200;
  });
  afterAll(() => new Promise((resolve) => server.close(resolve)));
  return receiver;
}
