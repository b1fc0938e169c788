// Classification alone: nothing here looks a name up or opens a connection.
import fc from 'fast-check';
import {
  blockedAddressKind,
  parseRanges,
  permittedAddresses,
} from '../../lib/webhooks/address-guard';

const never = new AbortController().signal;

test.each([
  ['loopback', '127.0.0.1 127.255.0.9 ::1 ::ffff:127.0.0.1 ::ffff:7f00:1 64:ff9b::7f00:1'],
  ['private', '10.0.0.1 172.16.0.1 172.31.255.255 192.168.1.1 100.64.0.1 fc00::1 fd12::1'],
  ['link-local', '169.254.0.1 ::ffff:169.254.0.1 fe80::1 fe80::1%eth0'],
  ['reserved', '0.0.0.0 0.1.2.3 :: 224.0.0.1 255.255.255.255 198.18.0.1 192.0.0.1 240.0.0.1'],
  ['reserved', 'ff02::1 fec0::1 ::7f00:1 ::ffff:0:7f00:1 2002:7f00:1:: 2001::1 64:ff9b:1::1'],
  [undefined, '172.15.255.255 172.32.0.0 11.0.0.1 2a00::1 ::ffff:11.0.0.1 64:ff9b::b00:1'],
])('addresses are refused as %s: %s', (kind, addresses) => {
  for (const address of addresses.split(' ')) {
    expect([address, blockedAddressKind(address, [])]).toEqual([address, kind]);
  }
});

test('an IPv4 address is judged the same when it is mapped into IPv6', () => {
  const allowed = parseRanges('10.0.0.0/9');
  const property = fc.property(fc.ipV4(), (address) => {
    expect(blockedAddressKind(`::ffff:${address}`, allowed)).toBe(
      blockedAddressKind(address, allowed),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('an allow list permits its ranges and no others', () => {
  const allowed = parseRanges(' 10.1.0.0/16, 127.0.0.1,fd00::/8, ');
  const kinds = (addresses: string[]) =>
    addresses.map((address) => blockedAddressKind(address, allowed));
  expect(kinds(['10.1.2.3', '127.0.0.1', 'fd00::5'])).toEqual([undefined, undefined, undefined]);
  expect(kinds(['10.2.0.0', '127.0.0.2', '::1'])).toEqual(['private', 'loopback', 'loopback']);
});

test.each(['localhost', '10/8', '10.0.0.0/33', '10.0.0.0/'])(
  'the allow list entry %s is refused',
  (entry) => {
    expect(() => parseRanges(`::1,${entry}`)).toThrow(`CONVENE_WEBHOOK_ALLOW: "${entry}"`);
  },
);

test('of the addresses of a name, only the permitted ones are kept', async () => {
  const resolve = async () => ['10.0.0.1', '11.0.0.1', '::1'].map((address) => ({ address }));
  const url = new URL('https://mixed.test/');
  expect(await permittedAddresses(url, { allowed: [], resolve }, never)).toEqual(['11.0.0.1']);
});

test('a lookup that hangs can be aborted', async () => {
  const timeout = new AbortController();
  const guard = { allowed: [], resolve: () => new Promise<never>(() => undefined) };
  const lookup = permittedAddresses(new URL('https://slow.test/'), guard, timeout.signal);
  timeout.abort(new Error('too slow'));
  await expect(lookup).rejects.toThrow('too slow');
});
