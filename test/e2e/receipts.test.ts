import { execFileSync } from 'node:child_process';
import { generateKeyPairSync, sign } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import canonicalize from 'canonicalize';
import fc from 'fast-check';
import { endAbandonedRun } from '../../activities/events';
import { verifyExport } from '../../lib/audit/receipts/verify';
import { loadConfig } from '../../lib/config';
import { createLogger } from '../../lib/config/log';
import { JOURNAL_VERSION, runHeader } from '../../lib/run/header';
import { Journal } from '../../lib/run/journal';
import { openServices, type Services } from '../../lib/services';
import { appendEvents } from '../../lib/store/runs/append';
import { findReceipt } from '../../lib/store/runs/receipts';
import { findSeal } from '../../lib/store/runs/seals';
import type { Store } from '../../lib/store/store';
import { call, clientOf, eventOf, runToEnd } from '../support/api';
import { directClients, externalDescriptor } from '../support/direct-clients';
import { startConvene, until } from '../support/processes';
import { sharedStack } from '../support/stack';
import { tools } from '../support/tools';

const stack = sharedStack();
const client = clientOf(stack);
const direct = directClients(stack);
const get = async (route: string) => (await call(stack, 'GET', route)).body;
const exportOf = (runId: string) => get(`/runs/${runId}/export?includeRaw=true`);
/** The export as 0.1.0 made it, which only its receipt protects. */
/** As 0.1.0 published them. With these, an export without a seal is checked by its receipt. */
const receiptKeys = () => ({ keys: keys.keys });
const withoutSeal = (sealed: any) => ({ ...sealed, seal: undefined, sealedCase: undefined });

async function opened(session = {}) {
  const { runId, sessionId } = await client.startRun(externalDescriptor(session));
  await direct.open(sessionId);
  await eventOf(client, runId, 'proposal.created');
  return { runId, sessionId };
}

async function decided(action: string, fields = {}, session = {}): Promise<string> {
  const { runId, sessionId } = await opened(session);
  await direct.commit(sessionId, action, fields);
  return (await client.finished(runId)).id;
}

let services: Services;
let store: Store;
let keys: any;
let exported: any;
beforeAll(async () => {
  const { runtimeAddress: MACP_RUNTIME_ADDRESS, temporalAddress: TEMPORAL_ADDRESS } =
    stack.stackFile();
  const config = loadConfig({ ...stack.env, MACP_RUNTIME_ADDRESS, TEMPORAL_ADDRESS });
  services = await openServices(config, createLogger({ LOG_LEVEL: 'silent' }));
  store = services.store;
  keys = await get('/.well-known/receipt-keys.json');
  const supersedes = { sessionId: crypto.randomUUID(), commitmentHash: `sha256:${'0'.repeat(64)}` };
  exported = await exportOf(
    await decided('approve', { reason: 'Ça va 👍\n"\0\u2028', supersedes }),
  );
});
afterAll(() => Promise.all([direct.close(), services.close()]));

/** Replaces one character of a part's JSON. Undefined if that leaves no JSON, or the same value. */
function withChange(part: unknown, position: number, character: string): unknown {
  const text = JSON.stringify(part);
  const at = position % text.length;
  try {
    const changed = JSON.parse(text.slice(0, at) + character + text.slice(at + 1));
    return JSON.stringify(changed) === text ? undefined : changed;
  } catch {
    return undefined;
  }
}
const changes = fc.tuple(fc.nat(), fc.string({ minLength: 1, maxLength: 1 }));

test('a workflow stores its receipt, and a missing receipt is fetched from the runtime', async () => {
  const runId = await decided('decline');
  const stored = await until(() => findReceipt(store, runId));
  await store.db.deleteFrom('receipts').where('run_id', '=', runId).execute();
  expect(await (await client.send('GET', `/runs/${runId}/receipt`)).text()).toBe(stored);
});

test('a run that is ended from outside its workflow stores its receipt and its seal', async () => {
  const descriptor = externalDescriptor();
  const runId = descriptor.session.sessionId;
  await direct.open(runId);
  await direct.commit(runId);
  const createdAt = new Date().toISOString();
  const header = runHeader({
    runId,
    createdAt,
    plan: { descriptor },
    journalVersion: JOURNAL_VERSION,
  });
  await appendEvents(store, { runId, header, events: new Journal(header).events });
  expect(await endAbandonedRun(services, runId)).toMatchObject({ status: 'completed' });
  expect(JSON.parse((await findReceipt(store, runId))!).session_id).toBe(runId);
  expect(await findSeal(store, runId)).toBeDefined();
  expect(verifyExport(await exportOf(runId), keys).verified).toBe(true);
});

test('a run that is undecided, or in an extension mode, has no receipt', async () => {
  const { runId } = await opened();
  const getReceipt = (id: string) => call(stack, 'GET', `/runs/${id}/receipt`);
  const getSeal = (id: string) => call(stack, 'GET', `/runs/${id}/seal`);
  expect([(await getReceipt(runId)).status, (await getSeal(runId)).status]).toEqual([409, 409]);
  await client.cancelRun(runId);
  expect([(await getReceipt(runId)).status, (await getSeal(runId)).status]).toEqual([404, 404]);

  const run = await runToEnd(client, { scenarioRef: 'operations/maintenance-window@1.0.0' });
  await direct.temporal.workflow.getHandle(run.id).result();
  expect((await findSeal(store, run.id))?.seal.receipt).toBeNull();
  expect((await getReceipt(run.id)).body.message).toContain('ext.multi_round');
  const sealed = await exportOf(run.id);
  expect(verifyExport(sealed, keys)).toMatchObject({ verified: true, attested: undefined });
  expect(verifyExport(withoutSeal(sealed), keys).checks).toEqual({
    receipt: [expect.stringContaining('no receipt')],
  });
});

test('exports verify, also with a very long reason or a session id that is no UUID', async () => {
  const sessionId = `session_${crypto.randomUUID()}`;
  const unusual = await exportOf(
    await decided('decline', { reason: 'é'.repeat(40_000) }, { sessionId }),
  );
  for (const each of [exported, unusual]) {
    const verified = { verified: true, checks: { decision: [] } };
    expect(verifyExport(each, keys)).toMatchObject(verified);
    expect(verifyExport(withoutSeal(each), receiptKeys())).toMatchObject(verified);
  }
  const [trace, whole] = unusual.artifacts;
  const artifacts = [trace, { ...whole, createdAt: new Date(0).toISOString() }];
  expect(verifyExport({ ...unusual, artifacts }, keys).checks.contents).toEqual([
    expect.stringContaining('long messages'),
  ]);
  expect(verifyExport({ ...exported, receipt: unusual.receipt }, keys).checks).toMatchObject({
    signature: [],
    session: expect.arrayContaining([expect.stringContaining('run.runtimeSessionId')]),
  });
});

test('a changed byte of the receipt, or of any copy of the decision, fails verification', () => {
  const at = (list: string, test: (event: any) => boolean) =>
    `${list}.${exported[list].findIndex(test)}`;
  const finalized = at('canonicalEvents', ({ type }) => type === 'decision.finalized');
  const decisionFields = ['action', 'reasons', 'outcomePositive', 'proposalId'];
  const paths = [
    ...['finalAction', 'finalReasons', 'outcomePositive'].map((key) => `run.metadata.${key}`),
    ...['action', 'reasons', 'outcomePositive'].map((key) => `run.decision.${key}`),
    ...[...decisionFields, 'supersedes'].map((key) => `projection.decision.current.${key}`),
    ...[...decisionFields, 'decodedPayload', 'sessionId'].map((key) => `${finalized}.data.${key}`),
    `${finalized}.type`,
    `${at('canonicalEvents', ({ data }) => data.messageType === 'Commitment')}.data.payload`,
    `${at('rawEvents', ({ payload }) => payload.messageType === 'Commitment')}.payload.payload`,
    ...['run.id', 'run.status', 'run.runtimeSessionId', 'session.sessionId'],
  ];
  const places = fc.oneof(fc.constant('receipt'), fc.constantFrom(...paths));
  const failsWhenChanged = fc.property(places, changes, (place, change) => {
    const copy = JSON.parse(JSON.stringify(withoutSeal(exported)));
    const [key, ...parents] = place.split('.').reverse();
    const parent = parents.reduceRight((part, name) => part[name], copy);
    parent[key] = parent[key] === true ? false : withChange(parent[key], ...change);
    fc.pre(parent[key] !== undefined);
    return !verifyExport(copy, receiptKeys()).verified;
  });
  fc.assert(failsWhenChanged, { seed: 10, numRuns: 400 });
});

test('another encoding of the same signature fails, as does a member added to the receipt', () => {
  const [{ jws }] = exported.receipt.attestations;
  const reencoded = jws.slice(0, -1) + String.fromCharCode(jws.charCodeAt(jws.length - 1) + 1);
  const receipts = [
    { ...exported.receipt, attestations: [{ type: 'jws', jws: reencoded }] },
    JSON.parse(JSON.stringify(exported.receipt).replace('{', '{"__proto__":{},')),
  ];
  for (const receipt of receipts) {
    expect(verifyExport({ ...exported, receipt }, keys).checks.signature).toHaveLength(1);
  }
});

/** The export, signed anew by a key that it carries itself. */
function selfSigned(change: object = {}) {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const jwk = { ...publicKey.export({ format: 'jwk' }), kid: keys.keys[0].kid };
  const encode = (value: object) => Buffer.from(canonicalize(value)!).toString('base64url');
  const body = { ...exported.receipt, ...change, attestations: undefined };
  const header = encode({ alg: 'EdDSA', kid: jwk.kid, jwk });
  const signature = sign(null, Buffer.from(`${header}.${encode(body)}`), privateKey);
  const jws = `${header}..${signature.toString('base64url')}`;
  const receipt = { ...body, attestations: [{ type: 'jws', jws }] };
  return { ...withoutSeal(exported), keys: [jwk], receipt };
}

test('a key inside the file is not trusted, and a good signature with a wrong hash fails', () => {
  const file = selfSigned();
  expect(verifyExport(file, receiptKeys()).verified).toBe(false);
  expect(verifyExport(file, { keys: file.keys }).verified).toBe(true);
  for (const change of [{ commitment_hash: 'sha256:0' }, { commitment_wire_b64: 'CgF4' }]) {
    const wrong = selfSigned(change);
    const { checks } = verifyExport(wrong, { keys: wrong.keys });
    expect(checks).toMatchObject({ signature: [], hash: [expect.any(String)] });
  }
});

test("the Python SDK's verifier agrees with ours, on the receipt and on changed ones", () => {
  const changed = fc
    .sample(changes, { seed: 10, numRuns: 200 })
    .flatMap((change) => withChange(exported.receipt, ...change) ?? []);
  const receipts = [exported.receipt, selfSigned().receipt, ...changed];
  const script = `
import json, sys
from macp_sdk.receipt import trusted_keys_from_jwks, verify_receipt
keys, receipts = json.load(sys.stdin.buffer)
print(json.dumps([verify_receipt(r, trusted_keys_from_jwks(keys))["verdict"] for r in receipts]))`;
  const input = JSON.stringify([keys, receipts]);
  const theirs = JSON.parse(
    execFileSync(tools.python, ['-c', script], { input, encoding: 'utf8' }),
  );
  const ours = receipts.map((receipt) => {
    const { hash, signature } = verifyExport({ ...withoutSeal(exported), receipt }, keys).checks;
    return hash?.length === 0 && signature?.length === 0;
  });
  expect(theirs.slice(0, 2)).toEqual(['attested', 'integrity_only']);
  expect(ours).toEqual(theirs.map((verdict: string) => verdict === 'attested'));
});

test('convene runs verify takes either format, and needs no server with a file of keys', async () => {
  function saved(name: string, text: string): string {
    writeFileSync(path.join(stack.dataDir, name), text);
    return path.join(stack.dataDir, name);
  }
  async function verify(env: NodeJS.ProcessEnv, ...args: string[]) {
    const command = startConvene(['runs', 'verify', ...args], env);
    return [await command.exited, command.output()];
  }
  const lines = await get(`/runs/${exported.run.id}/export/stream`);
  const edited = JSON.stringify(exported).replace('"finalAction":"approve"', '"finalAction":"no"');
  const offline = { ...stack.env, CONVENE_DATA_DIR: path.join(stack.dataDir, 'no-stack') };
  const keysFile = saved('keys.json', JSON.stringify(keys));
  expect(
    await Promise.all([
      verify(stack.env, saved('run.jsonl', lines)),
      verify(offline, saved('edited.json', edited), '--keys', keysFile),
    ]),
  ).toEqual([
    [0, expect.stringContaining(`session ${exported.run.id} decided "approve"`)],
    [1, expect.stringMatching(/ok +signature[^]*FAILED +decision\n +run.metadata.finalAction/)],
  ]);
});
