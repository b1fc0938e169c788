// Alpha has API keys, and the vectors' keys. Beta has neither. Gamma stands for the testkit.
import { spawn } from 'node:child_process';
import { createHash, createPublicKey, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import type { TLSSocket } from 'node:tls';
import { base58 } from '@scure/base';
import { jwtVerify } from 'jose';
import { MEDIA_TYPE, REQUEST_TYPE } from '../../lib/arp/envelope';
import { readJws, signJws } from '../../lib/arp/signatures';
import { packageRoot } from '../../lib/config/paths';
import { claimPort } from '../../lib/process/ports';
import { call } from '../support/api';
import { admin, ALPHA, BETA } from '../support/arp';
import * as vectors from '../support/arp-vectors';
import { localhostCertificate } from '../support/certificate';
import { addPanel } from '../support/limits';
import { until } from '../support/processes';
import { startTestStack, type StackHandle, type TestStack } from '../support/stack';

const GAMMA = 'did:web:gamma.example';
const KEY = randomUUID();
const DOCUMENTS = ['did.json', 'agent-card.json', 'arp.json', 'revocations.json'];
const OPEN_PATHS = [...DOCUMENTS, 'representation.jwt'].map((name) => `/.well-known/${name}`);
OPEN_PATHS.push('/health', '/pair');

const certificate = localhostCertificate();
const replies: any[] = [];
const gammaHost = http.createServer(async (req, res) => {
  if (req.method === 'POST') replies.push(readJws(await text(req)).payload);
  const document = JSON.stringify(vectors.vector('documents').beta['did.json']);
  if (req.url === '/.well-known/did.json') res.end(document.replaceAll('beta.', 'gamma.'));
  else res.end(JSON.stringify({ ok: true, revocations: [] }));
});
const ports: Awaited<ReturnType<typeof claimPort>>[] = [];
let alpha: TestStack & { apiKey: string };
let beta: TestStack;
let statusesWhileOff: number[];
let printedByInit: string;

async function listen(server: http.Server): Promise<number> {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return (server.address() as AddressInfo).port;
}

async function arp({ env, projectDir }: StackHandle, args: string[], input = '') {
  const command = [path.join(packageRoot, 'bin/convene.js'), 'arp', ...args];
  const child = spawn(process.execPath, command, { env, cwd: projectDir });
  child.stdin.end(input);
  const ends = [text(child.stdout), text(child.stderr), once(child, 'close')] as const;
  const [stdout, stderr, [code]] = await Promise.all(ends);
  return { code, stdout, stderr };
}

const get = async (route: string) => (await call(alpha, 'GET', route)).body;

async function sendToAlpha(from: string, message: object, key = vectors.beta.agentKey) {
  const created_time = Math.floor(Date.now() / 1000);
  const payload = { id: randomUUID(), type: REQUEST_TYPE, from, to: [ALPHA], created_time };
  const jws = signJws({ typ: MEDIA_TYPE, kid: `${from}#key-1` }, { ...payload, ...message }, key);
  return call(alpha, 'POST', '/didcomm', jws, { 'content-type': MEDIA_TYPE });
}

const tokenForGamma = (connection_id: string, policy = 'permit (principal, action, resource);') =>
  vectors.signedToken({ connection_id, audience: GAMMA, cedar_policies: [policy] });

beforeAll(async () => {
  ports.push(await claimPort(), await claimPort());
  const numbers = [...ports.map(({ port }) => port), await listen(gammaHost)];
  const peers = [ALPHA, BETA, GAMMA].map((did, i) => `${did}=http://127.0.0.1:${numbers[i]}`);
  const start = (index: number, env: NodeJS.ProcessEnv) =>
    startTestStack({ env: { ...env, CONVENE_ARP_PEERS: peers.join(), PORT: `${numbers[index]}` } });
  alpha = {
    ...(await start(0, { AUTH_API_KEYS: KEY, CONVENE_ARP_TLS_CERT: certificate.cert })),
    apiKey: KEY,
  };
  beta = await start(1, { CONVENE_ARP_POLL_SECONDS: '1' });

  const whileOff = [...OPEN_PATHS, '/admin/connections'].map((route) => call(beta, 'GET', route));
  statusesWhileOff = (await Promise.all(whileOff)).map(({ status }) => status);
  for (const [name, seed] of Object.entries(vectors.alpha.seeds)) {
    writeFileSync(path.join(alpha.projectDir, name), `${seed}\n`);
  }
  const imports = ['--agent-key', 'agentKey', '--principal-key', 'principalKey'];
  printedByInit = (await arp(alpha, ['init', 'alpha.example', ...imports])).stdout;
});

afterAll(async () => {
  await Promise.all([alpha?.stop(), beta?.stop()]);
  gammaHost.close().closeAllConnections();
  for (const port of ports) port.release();
  certificate.remove();
});

test('ARP is off until init', () => {
  expect(new Set(statusesWhileOff)).toEqual(new Set([404]));
  expect(printedByInit).toContain(vectors.alpha.principal);
});

describe("the testkit's probes", () => {
  test('dns', () => {
    const lines = [...printedByInit.matchAll(/^(\S+)\. IN TXT "(.*)"$/gm)];
    expect(Object.fromEntries(lines.map(([, name, value]) => [name, value]))).toEqual({
      '_arp.alpha.example': 'v=1; caps=didcomm; pdp=cedar',
      '_did.alpha.example': expect.stringMatching(/^did=did:web:alpha\.example; fp=[\da-f]{64}$/),
      '_didcomm.alpha.example': 'url=https://alpha.example/didcomm; v=2',
      '_revocation.alpha.example':
        'url=https://alpha.example/.well-known/revocations.json; poll=300',
      '_principal.owner.alpha.example': `did=${vectors.alpha.principal}; rep=https://alpha.example/.well-known/representation.jwt`,
    });
  });

  test('well-known', async () => {
    const expected = vectors.vector('documents').alpha;
    for (const name of DOCUMENTS.slice(0, 3)) {
      const { status, headers, body } = await call(alpha, 'GET', `/.well-known/${name}`);
      expect([status, headers.get('content-type')]).toEqual([200, expect.stringMatching(/json/)]);
      expect(Object.keys(body)).toEqual(Object.keys(expected[name]));
    }
    expect(await get('/.well-known/did.json')).toEqual(expected['did.json']);
    const owner = createPublicKey(vectors.alpha.principalKey);
    expect(await jwtVerify(await get('/.well-known/representation.jwt'), owner)).toMatchObject({
      protectedHeader: { alg: 'EdDSA', kid: `${vectors.alpha.principal}#key-1` },
      payload: {
        iss: vectors.alpha.principal,
        sub: ALPHA,
        vc: { credentialSubject: { id: ALPHA } },
      },
    });
  });

  test('did-resolution', async () => {
    const { id, verificationMethod, service } = await get('/.well-known/did.json');
    expect(id).toBe(ALPHA);
    const key = base58.decode(verificationMethod[0].publicKeyMultibase.slice(1));
    expect([key[0], key[1], key.length - 2]).toEqual([0xed, 1, 32]);
    expect(service).toContainEqual(expect.objectContaining({ type: 'DIDCommMessaging' }));
  });

  test('tls-fingerprint', async () => {
    const [cert, key] = [readFileSync(certificate.cert), readFileSync(certificate.key)];
    const proxy = https.createServer({ cert, key }, ({ url, headers }, res) => {
      http.get(alpha.apiUrl + url, { headers }, (answer) => answer.pipe(res));
    });
    try {
      const url = `https://127.0.0.1:${await listen(proxy)}/health`;
      const options = { ca: cert, servername: 'localhost', headers: { host: 'alpha.example' } };
      const [response] = await once(https.get(url, options), 'response');
      const { raw } = (response.socket as TLSSocket).getPeerCertificate();
      expect(JSON.parse(await text(response))).toMatchObject({
        ok: true,
        cert_fingerprint: createHash('sha256').update(raw).digest('hex'),
      });
    } finally {
      proxy.close().closeAllConnections();
    }
  });

  test('didcomm-probe', async () => {
    const ping = {
      type: 'https://didcomm.org/trust-ping/2.0/ping',
      to: ['did:web:peer'],
      body: {},
    };
    expect(await sendToAlpha('did:web:probe.local', ping)).toMatchObject({
      status: 400,
      body: { ok: false, error: { code: 'unknown_peer' } },
    });
  });

  test('pairing-probe and revocation', async () => {
    const token = tokenForGamma('conn_probe');
    const post = (route: string, body: object, key: string = KEY) =>
      call(alpha, 'POST', `/admin/connections${route}`, body, { authorization: `Bearer ${key}` });
    expect((await post('', { token }, 'wrong')).status).toBe(401);
    for (const bad of [{}, { token: 'text' }, { token: { ...token, purpose: 'Changed' } }]) {
      expect(await post('', bad)).toMatchObject({ status: 400, body: { error: 'invalid_token' } });
    }
    expect(await post('', { token })).toMatchObject({
      status: 200,
      body: { connection: { connection_id: 'conn_probe', status: 'active', token } },
    });
    expect((await post('', { token })).status).toBe(409);
    for (const verb of ['suspend', 'resume', 'revoke']) {
      const reason = 'testkit_probe';
      const { status, body } = await post(`/conn_probe/${verb}`, { reason });
      expect([status, body]).toEqual([200, { ok: true }]);
      expect((await post(`/conn_none/${verb}`, { reason })).status).toBe(404);
    }
    expect((await get('/.well-known/revocations.json')).revocations).toContainEqual({
      type: 'connection',
      id: 'conn_probe',
      revoked_at: expect.any(String),
      reason: 'testkit_probe',
    });
  });

  test('cross-connection', async () => {
    addPanel(alpha, 'echo', {
      inputs: { note: 'string' },
      outcomes: { pay: { description: 'Pay', fields: { note: 'string' } }, hold: 'Hold' },
      seats: { clerk: { rules: [{ outcome: 'pay', fields: { note: '{{ inputs.note }}' } }] } },
    });
    const secret = randomUUID();
    // Both use one message id and one thread, the likeliest keys for state to be shared under.
    async function ask(connection_id: string, note: string) {
      await admin(alpha, 'POST', '/connections', { token: tokenForGamma(connection_id) });
      const body = { connection_id, action: 'decide', resource: 'Panel:echo', inputs: { note } };
      await sendToAlpha(GAMMA, { id: 'same', thid: 'same', body });
      return until(() => replies.find((reply) => reply.body.connection_id === connection_id));
    }
    expect((await ask('conn_first', secret)).body.result.fields).toEqual({ note: secret });
    const second = await ask('conn_second', 'plain');
    expect(second.body.result.fields).toEqual({ note: 'plain' });
    const audit = await admin(alpha, 'GET', '/connections/conn_second/audit');
    expect(JSON.stringify([second, audit])).not.toContain(secret);
  });
});

test("the page's example pairs two stacks, and a revocation reaches the other side", async () => {
  const page = readFileSync(path.join(packageRoot, 'docs/arp.md'), 'utf8');
  const block = (language: string) => page.split(`\`\`\`${language}\n`)[1]!.split('```')[0]!;
  writeFileSync(path.join(alpha.projectDir, 'obligations.yaml'), block('yaml'));
  const printed: Record<string, string> = {};
  const steps = [...block('sh').matchAll(/^convene arp (.*?) +# on (\w+)(?:.*prints (\w+))?/gm)];
  expect(steps).toHaveLength(5);
  for (const [, line, side, name] of steps) {
    const args = line!.split(' ').map((word) => printed[word] ?? word);
    const stack = side === 'alpha' ? alpha : beta;
    if (line === 'accept LINK') {
      const { code, stderr } = await arp(stack, args);
      expect([code, stderr]).toEqual([1, expect.stringContaining('add --yes')]);
      expect(stderr).toMatch(/resource == Panel::"expense-approval"[^]*redact_fields/);
      expect((await admin(beta, 'GET', '/connections')).connections).toEqual([]);
    }
    const result = await arp(stack, args[0] === 'accept' ? [...args, '--yes'] : args);
    expect(result).toMatchObject({ code: 0 });
    if (name) printed[name] = result.stdout.trim();
  }

  const onBeta = async () => (await admin(beta, 'GET', '/connections')).connections[0];
  const { connection_id: id } = await onBeta();
  expect((await arp(beta, ['rotate'])).stdout).toContain('_did.beta.example');
  expect((await arp(alpha, ['list'])).stdout).toMatch(RegExp(`${id} +${BETA} +calls us +active`));
  expect((await arp(alpha, ['revoke', id])).stdout).toContain('is revoked');
  await until(async () => (await onBeta()).reason === 'peer_revoked');
});

test("a server without keys serves ARP's documents under any host name, and nothing else", async () => {
  await admin(beta, 'POST', '/arp/init', { domain: BETA });
  async function statusOf(route: string) {
    const headers = { host: 'beta.example', origin: 'https://elsewhere.example' };
    const [response] = await once(http.get(beta.apiUrl + route, { headers }), 'response');
    return response.resume().statusCode;
  }
  for (const route of OPEN_PATHS) expect([route, await statusOf(route)]).toEqual([route, 200]);
  for (const route of ['/admin/connections', '/runs']) expect(await statusOf(route)).toBe(403);
  expect((await call(beta, 'GET', '/health')).body).toEqual({ ok: true, did: BETA });
});

test('an invitation that could not work is refused', async () => {
  const panels = ['expense-approval'];
  for (const [terms, cause] of [
    [{}, 'Name a panel'],
    [{ panels: ['expense-aproval'] }, 'did you mean "expense-approval"'],
    [{ policy: '// A comment\npermit (' }, 'in line 2'],
    [{ policy: '// Nothing' }, 'has no rule'],
    [{ panels, obligations: [{ type: 'require_vc' }] }, 'cannot be kept'],
    [{ panels, expiresIn: 'soon' }, 'must be a duration'],
    [{ panels, replaces: 'conn_none' }, 'no connection with'],
    [{ panels, audience: 'localhost:3000' }, 'has a port'],
  ] as const) {
    const invite = admin(alpha, 'POST', '/arp/invite', { audience: BETA, ...terms });
    await expect(invite).rejects.toThrow(cause);
  }
});

test('the commands need no running server', async () => {
  const CONVENE_DATA_DIR = path.join(beta.projectDir, 'stopped');
  const stopped = { ...beta, env: { ...beta.env, CONVENE_DATA_DIR } };
  const { stdout } = await arp(stopped, ['init', 'delta.example', '--json']);
  const { did } = JSON.parse(stdout);
  const terms = { audience: did, scenarios: ['fraud/high-value-new-device'], live: true };
  const { link } = await admin(alpha, 'POST', '/arp/invite', terms);
  expect(await arp(stopped, ['accept', '-', '--yes'], link)).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/@mode\("live"\)[^]*Scenario::"fraud[^]*Paired with/),
  });
});
