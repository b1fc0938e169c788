import { randomBytes } from 'node:crypto';
import { decrypt, encrypt } from '../../lib/util/aes-gcm';

const key = randomBytes(32);
const encrypted = encrypt(key, Buffer.from('secret'), 'hook-1');

test('bytes decrypt only with the key and the context that encrypted them', () => {
  expect(decrypt(key, encrypted, 'hook-1').toString()).toBe('secret');
  expect(() => decrypt(key, encrypted, 'hook-2')).toThrow();
  expect(() => decrypt(randomBytes(32), encrypted, 'hook-1')).toThrow();
});

test('bytes that were cut short anywhere are refused', () => {
  for (let length = 0; length < encrypted.length; length++) {
    expect(() => decrypt(key, encrypted.subarray(0, length), 'hook-1')).toThrow();
  }
});
