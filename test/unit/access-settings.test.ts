import { randomBytes } from 'node:crypto';
import { loadConfig } from '../../lib/config';
import { parseApiKeys } from '../../lib/config/api-keys';
import { checkExposure, checkRuntimeAccess } from '../../lib/config/checks';
import { createPayloadCodec } from '../../lib/temporal/payload-codec';

test('keys may be bare, named or read-only', () => {
  expect(parseApiKeys(' s1, ops:s2 ,risk team:s3:read,')).toEqual([
    { name: 'key-1', secret: 's1', canWrite: true },
    { name: 'ops', secret: 's2', canWrite: true },
    { name: 'risk team', secret: 's3', canWrite: false },
  ]);
});

test.each(['hunter2:read', 'a:hunter2:write', 'a:hunter2,b:hunter2', ' , '])(
  'the key list %j is refused without quoting a secret',
  (list) => {
    expect(() => parseApiKeys(list)).toThrow(/^AUTH_API_KEYS: (?!.*hunter2)/);
  },
);

test('listening beyond loopback needs keys, or CONVENE_ALLOW_NO_KEYS', () => {
  const check = (env: object) => () => checkExposure(loadConfig({ HOST: '0.0.0.0', ...env }));
  expect(check({})).toThrow(/AUTH_API_KEYS.*CONVENE_ALLOW_NO_KEYS/);
  expect(check({ AUTH_API_KEYS: 'k' })).not.toThrow();
  expect(check({ CONVENE_ALLOW_NO_KEYS: 'true' })).not.toThrow();
});

test('an outside runtime needs a way to get tokens', () => {
  const outside = { MACP_RUNTIME_ADDRESS: 'localhost:1' };
  expect(() => checkRuntimeAccess(loadConfig(outside))).toThrow(/no way to get tokens/);
  expect(() => checkRuntimeAccess(loadConfig(outside), 'localhost:1')).not.toThrow();
  expect(() => checkRuntimeAccess(loadConfig({ MACP_RUNTIME_TLS: 'true' }))).toThrow(/of your own/);
});

test('payloads still decode after a key rotation, and an altered one is refused', async () => {
  const [old, next] = [randomBytes(32).toString('base64'), randomBytes(32).toString('base64')];
  const plain = {
    metadata: { encoding: Buffer.from('json/plain') },
    data: Buffer.from('"personal"'),
  };
  const [sealed] = await createPayloadCodec(old).encode([plain]);
  const rotated = createPayloadCodec(`${next},${old}`);

  expect(await rotated.decode([sealed!, plain])).toEqual([plain, plain]);
  await expect(createPayloadCodec(next).decode([sealed!])).rejects.toThrow(/lacks the key/);
  sealed!.data![20]! ^= 1;
  await expect(rotated.decode([sealed!])).rejects.toThrow(/altered/);
});
