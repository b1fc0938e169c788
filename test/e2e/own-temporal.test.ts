import { once } from 'node:events';
import { connect, createServer } from 'node:http2';
import type { AddressInfo } from 'node:net';
import { loadConfig } from '../../lib/config';
import { createLogger } from '../../lib/config/log';
import { claimPort } from '../../lib/process/ports';
import { checkOwnTemporal } from '../../lib/stack/checks/temporal';
import { connectTemporal } from '../../lib/temporal/connection';
import { sharedStack } from '../support/stack';

const log = createLogger({ LOG_LEVEL: 'silent' });
const upstream = connect(`http://${sharedStack().stackFile().temporalAddress}`);

/** The real Temporal, as a credential sees it that may not use the operator service. */
const restricted = createServer().on('stream', (stream, headers) => {
  stream.on('error', () => undefined);
  if (headers[':path']!.includes('OperatorService')) {
    const denied = { 'content-type': 'application/grpc', 'grpc-status': '7' };
    return stream.respond(denied, { endStream: true });
  }
  const call = upstream.request(headers).on('error', () => undefined);
  let trailers = {};
  call.on('trailers', (received) => (trailers = received));
  call.on('response', (response) => {
    if (response['grpc-status']) return stream.respond(response, { endStream: true });
    stream.respond(response, { waitForTrailers: true });
    call.pipe(stream).on('wantTrailers', () => stream.sendTrailers(trailers));
  });
  stream.pipe(call);
});

beforeAll(() => once(restricted.listen(0, '127.0.0.1'), 'listening'));
afterAll(() => {
  restricted.close();
  upstream.destroy();
});

const configFor = (TEMPORAL_NAMESPACE: string) =>
  loadConfig({
    TEMPORAL_ADDRESS: `127.0.0.1:${(restricted.address() as AddressInfo).port}`,
    TEMPORAL_NAMESPACE,
  });

// Every Temporal has the second namespace, and ours has no attributes in it.
test.each([
  ['default', true, 'ok'],
  ['temporal-system', false, 'warning'],
])('without the right to list attributes, %s is searchable: %s', async (name, expected, status) => {
  const { connection, isSearchable } = await connectTemporal(configFor(name), log);
  await connection.close();
  expect(isSearchable).toBe(expected);
  expect(await checkOwnTemporal(configFor(name), log)).toMatchObject({
    status: 'ok',
    more: [{ status }],
  });
});

test('doctor names a namespace that does not exist', async () => {
  await expect(checkOwnTemporal(configFor('misspelt'), log)).rejects.toThrow(
    'does not serve the namespace "misspelt"',
  );
});

test('doctor names an address where nothing listens', async () => {
  const unused = await claimPort();
  const config = loadConfig({ TEMPORAL_ADDRESS: `127.0.0.1:${unused.port}` });
  await expect(checkOwnTemporal(config, log).finally(unused.release)).rejects.toThrow(
    /^Nothing accepts connections .* TEMPORAL_ADDRESS/,
  );
});
