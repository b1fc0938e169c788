import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { createLogger } from '../../lib/config/log';
import { openAgentRegistry } from '../../lib/manifest/agent-registry';
import { openCatalog } from '../../lib/scenario/catalog';
import { createPolicyRegistry, type PolicyRegistry } from '../../lib/session/policy-registry';
import { createRuntimeAccess, type RuntimeAccess } from '../../lib/session/runtime-access';
import { savePolicy } from '../../lib/store/policies';
import { openStore, type Store } from '../../lib/store/store';
import { messageOf } from '../../lib/util/errors';
import { startTestRuntime, type TestRuntime } from '../support/runtime';
import { reconnected } from '../support/sessions';

const MODE = 'macp.mode.decision.v1';
const folder = mkdtempSync(path.join(tmpdir(), 'convene-policies-'));
const majority = { voting: { algorithm: 'majority', threshold: 0.5 } };
let server: TestRuntime;
let runtime: RuntimeAccess;
let store: Store;
let policies: PolicyRegistry;

function writePolicy(side: 'ours' | 'theirs', name: string, changes: object = {}): void {
  const policy = { policy_id: name, mode: MODE, schema_version: 3, description: 'First' };
  mkdirSync(path.join(folder, side), { recursive: true });
  const text = JSON.stringify({ ...policy, rules: majority, ...changes });
  writeFileSync(path.join(folder, side, `${name}.json`), text);
}

const policyNamed = (policyId: string) => ({
  policyId,
  mode: MODE,
  schemaVersion: 3,
  description: 'Made here',
  rules: majority,
});

beforeAll(async () => {
  for (const name of ['reworded', 'reordered', 'stricter', 'older']) writePolicy('theirs', name);
  writePolicy('ours', 'reworded', { description: 'Second' });
  writePolicy('ours', 'reordered', {
    rules: { voting: { threshold: 0.5, algorithm: 'majority' } },
  });
  writePolicy('ours', 'stricter', { rules: { voting: { algorithm: 'majority', threshold: 0.7 } } });
  writePolicy('ours', 'older', { schema_version: 2 });
  writePolicy('ours', 'absent');
  for (const side of ['ours', 'theirs'] as const)
    writePolicy(side, 'annotated', { rules: { ...majority, $comment: 'Agreed in May' } });

  server = await startTestRuntime({ env: { MACP_POLICIES_DIR: path.join(folder, 'theirs') } });
  runtime = createRuntimeAccess(server.config, server.tokens);
  store = await openStore(server.config, createLogger({ LOG_LEVEL: 'silent' }));
  const folders = { packs: [], policies: [path.join(folder, 'ours')], agents: [], panels: [] };
  const catalog = openCatalog({ folders, cacheTtlMs: 0, agents: openAgentRegistry([]) });
  policies = createPolicyRegistry(runtime, catalog, store);
});
afterAll(async () => {
  runtime.client.close();
  await store.close();
  await server.stop();
  rmSync(folder, { recursive: true });
});

test.each(['reworded', 'reordered', 'annotated'])('equal rules are not registered: %s', (name) =>
  expect(policies.ensureRegistered(name)).resolves.toBe(true),
);

test.each([
  ['stricter', 'rules.voting.threshold is 0.7 in Convene and 0.5 in the runtime'],
  ['older', 'schema_version is 2 in Convene and 3 in the runtime'],
  ['absent', 'MACP_POLICIES_DIR, and that folder lacks this one'],
])('the refusal of %s names the cause', (name, cause) =>
  expect(policies.ensureRegistered(name)).rejects.toMatchObject({
    code: 'REGISTRY_READ_ONLY',
    message: expect.stringContaining(cause),
  }),
);

test('restoring reports each refused policy', async () => {
  const refused = (await policies.restore()).map(({ message }) => /"(\w+)"/.exec(message)![1]);
  expect(refused.sort()).toEqual(['absent', 'older', 'stricter']);
});

test('a stored policy that the runtime lacks can be deleted', async () => {
  await savePolicy(store, { ...policyNamed('stored'), registeredAtUnixMs: 1 });
  await policies.remove('stored');
  expect(await policies.find('stored')).toBeUndefined();
});

test('the refusal of a policy with no file gives a file that the runtime loads', async () => {
  const policy = policyNamed('generated');
  const message = await policies.registerIfMissing(policy).then(() => '', messageOf);
  writeFileSync(path.join(folder, 'theirs', 'new.json'), message.slice(message.indexOf('{')));

  await server.restart();
  await reconnected(runtime.client);

  await policies.registerIfMissing(policy);
  expect(await policies.find('generated')).toMatchObject({ ...policy, source: 'runtime' });
});
