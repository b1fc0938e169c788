// Every URL here leads to this file's own receiver, whether the guard holds or not.
import dns from 'node:dns';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { attemptDelivery } from '../../activities/webhooks';
import { createLogger } from '../../lib/config/log';
import { openStore, type Store } from '../../lib/store/store';
import { findOutgoingDelivery } from '../../lib/store/webhook-deliveries';
import type { AddressGuard } from '../../lib/webhooks/address-guard';
import { webhookReceiver } from '../support/receiver';
import { deliveryServices, storeDelivery } from '../support/webhooks';

const receiver = webhookReceiver();
const CONVENE_DATA_DIR = mkdtempSync(path.join(tmpdir(), 'convene-attempts-'));
let store: Store;
beforeAll(async () => {
  store = await openStore({ CONVENE_DATA_DIR }, createLogger({ LOG_LEVEL: 'silent' }));
});
afterAll(async () => {
  await store.close();
  rmSync(CONVENE_DATA_DIR, { recursive: true });
});

async function attempt(origin: string, guard: Partial<AddressGuard> = {}) {
  const { id } = await storeDelivery(store, `${origin}:${receiver.port}/hook`);
  const services = deliveryServices(store);
  const addressGuard = { ...services.addressGuard, ...guard };
  const status = await attemptDelivery({ ...services, addressGuard }, id, 1000);
  return { status, ...(await findOutgoingDelivery(store, id))!.delivery.attempts[0] };
}

test.each(['127.0.0.1', '2130706433', '0x7f.1', '[::ffff:127.0.0.1]', 'localhost'])(
  'without an allow list, %s is refused permanently and nothing is sent',
  async (host) => {
    const resolve = async () => [{ address: '127.0.0.1' }];
    expect(await attempt(`http://${host}`, { allowed: [], resolve })).toMatchObject({
      status: 'failed',
      error: expect.stringMatching(/a loopback address.*CONVENE_WEBHOOK_ALLOW/),
    });
    expect(receiver.received).toEqual([]);
  },
);

test('the request goes to the address that was checked, under its own host name', async () => {
  const resolve = jest.fn(async () => [{ address: '127.0.0.1' }]);
  const systemLookup = jest.spyOn(dns, 'lookup').mockImplementation(() => {
    throw new Error('looked up a second time');
  });
  const { status } = await attempt('http://receiver.localhost', { resolve });
  systemLookup.mockRestore();
  expect([status, resolve.mock.calls.length]).toEqual(['succeeded', 1]);
  expect(receiver.received[0]!.headers.host).toBe(`receiver.localhost:${receiver.port}`);
});

test('a redirect is a failure, and is not followed', async () => {
  receiver.statusFor = () => 307;
  expect(await attempt('http://127.0.0.1')).toMatchObject({
    status: 'pending',
    statusCode: 307,
    error: expect.stringContaining('not followed'),
  });
  expect(receiver.received.map(({ path }) => path)).toEqual(['/hook']);
});

test('a failed lookup or handshake is logged with its cause, and tried again', async () => {
  const resolve = () => Promise.reject(new Error('ENOTFOUND'));
  expect(await attempt('http://localhost', { resolve })).toMatchObject({
    status: 'pending',
    error: 'ENOTFOUND',
  });
  expect(await attempt('https://127.0.0.1')).toMatchObject({
    status: 'pending',
    error: expect.stringMatching(/SSL/),
  });
});
