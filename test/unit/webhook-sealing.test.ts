import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { createSealer } from '../../lib/webhooks/sealing';

let CONVENE_DATA_DIR: string;
beforeEach(() => (CONVENE_DATA_DIR = mkdtempSync(path.join(tmpdir(), 'convene-sealing-'))));
afterEach(() => rmSync(CONVENE_DATA_DIR, { recursive: true }));

test('processes on one data folder share a key that only its owner can read', () => {
  const sealed = createSealer({ CONVENE_DATA_DIR }).seal('pä\0ss', 'hook');
  expect(createSealer({ CONVENE_DATA_DIR }).unseal(sealed, 'hook')).toBe('pä\0ss');
  expect(statSync(path.join(CONVENE_DATA_DIR, 'keys/secrets.key')).mode & 0o077).toBe(0);
});

test('a secret decrypts only with its key and for its webhook', () => {
  const withKey = (letter: string) =>
    createSealer({ CONVENE_DATA_DIR, CONVENE_SECRETS_KEY: letter.repeat(32) });
  const sealed = withKey('a').seal('pass', 'hook');
  expect(withKey('a').seal('pass', 'hook')).not.toBe(sealed);
  expect(withKey('a').unseal(sealed, 'hook')).toBe('pass');
  expect(() => withKey('b').unseal(sealed, 'hook')).toThrow('CONVENE_SECRETS_KEY');
  expect(() => withKey('a').unseal(sealed, 'other')).toThrow('set the secret again');
  expect(readdirSync(CONVENE_DATA_DIR)).toEqual([]);
});
