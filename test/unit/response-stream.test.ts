import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import express, { type Response } from 'express';
import { openResponseStream } from '../../api/http/response-stream';
import { until } from '../support/processes';

test('a client that does not read makes the server buffer one chunk, until it disconnects', async () => {
  const chunk = Buffer.alloc(1024 * 1024);
  let response: Response | undefined;
  let maxBuffered = 0;
  let writing: Promise<void> | undefined;
  const app = express().get('/', (_req, res) => {
    response = res;
    const { closed, write } = openResponseStream(res);
    writing = (async () => {
      for (let count = 0; count < 100 && !closed.aborted; count += 1) {
        const written = write(chunk);
        maxBuffered = Math.max(maxBuffered, res.writableLength);
        await written;
      }
    })();
  });
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  const request = get({ host: '127.0.0.1', port: (server.address() as AddressInfo).port });
  const [stream] = (await once(request, 'response')) as [IncomingMessage];

  await until(() => response?.writableNeedDrain);
  stream.destroy();
  await writing;
  server.close();
  expect(maxBuffered).toBeLessThan(2 * chunk.length);
});
