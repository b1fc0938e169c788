import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders } from 'node:http2';
import type { AddressInfo } from 'node:net';
import { status } from '@grpc/grpc-js';
import { createCircuitBreaker } from '../../lib/macp/circuit-breaker';
import { createRuntimeClient } from '../../lib/macp/runtime-client';
import { RuntimeTransportError } from '../../lib/macp/runtime-errors';
import { parseTraceparent, withTrace } from '../../lib/tracing/context';

test('a call carries its trace in gRPC metadata, where the runtime looks for it', async () => {
  const seen: IncomingHttpHeaders[] = [];
  const server = createServer().on('stream', (stream, headers) => {
    seen.push(headers);
    stream.respond({ 'content-type': 'application/grpc', 'grpc-status': 12 }, { endStream: true });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const client = createRuntimeClient({
    address: `127.0.0.1:${(server.address() as AddressInfo).port}`,
  });
  const callRuntime = () => client.call('listModes', {}).catch(() => undefined);

  const traceparent = '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01';
  await withTrace(parseTraceparent(traceparent), callRuntime);
  await callRuntime();
  client.close();
  server.close();
  expect(seen.map((headers) => headers.traceparent)).toEqual([traceparent, undefined]);
});

describe('the circuit breaker', () => {
  beforeEach(() => jest.useFakeTimers());
  afterEach(() => jest.useRealTimers());

  const failing = (code: status) => () =>
    Promise.reject(new RuntimeTransportError('Send', 'runtime:1', { code, details: '' }));
  const down = failing(status.UNAVAILABLE);

  async function after(calls: (() => Promise<unknown>)[], probe: () => Promise<unknown> = down) {
    const breaker = createCircuitBreaker('runtime:1', () => breaker.execute('probe', probe));
    for (const call of calls) await breaker.execute('send', call).catch(() => undefined);
    return breaker;
  }

  test('opens only after five outages in a row, and a refusal is not an outage', async () => {
    const four = Array(4).fill(down);
    expect((await after([...four, failing(status.NOT_FOUND), ...four])).state()).toBe('CLOSED');
    expect((await after([...four, down])).state()).toBe('OPEN');
  });

  test('rejects calls with a transient error, until a reset', async () => {
    const breaker = await after(Array(5).fill(down));
    const call = jest.fn().mockResolvedValue('answer');
    await expect(breaker.execute('send', call)).rejects.toMatchObject({ transient: true });
    expect(call).not.toHaveBeenCalled();
    breaker.reset('Asked for.');
    expect(await breaker.execute('send', call)).toBe('answer');
  });

  test('records a long outage once, and closes within a second of its end', async () => {
    let isBack = false;
    const breaker = await after(Array(5).fill(down), async () => isBack || down());
    await jest.advanceTimersByTimeAsync(60_000);
    isBack = true;
    await jest.advanceTimersByTimeAsync(1000);
    expect(breaker.history().map(({ state }) => state)).toEqual([
      'CLOSED',
      'OPEN',
      'HALF_OPEN',
      'CLOSED',
    ]);
  });
});
