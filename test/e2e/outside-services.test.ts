import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type Server } from 'node:http';
import { connect, type AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import * as tls from 'node:tls';
import { SignJWT } from 'jose';
import { openSigningKeys } from '../../lib/macp/signing-keys';
import { TOKEN_ISSUER } from '../../lib/macp/tokens';
import { clientOf, FRAUD, runToEnd } from '../support/api';
import { localhostCertificate } from '../support/certificate';
import { startTestRuntime, type TestRuntime } from '../support/runtime';
import { sharedStack, startTestStack, type TestStack } from '../support/stack';

const pem = localhostCertificate();
const REFUSED_SENDER = 'member';
const minted: string[] = [];
let runtime: TestRuntime;
let stack: TestStack;
let authService: Server;
let temporalTlsProxy: tls.Server;

async function listening(server: Server | tls.Server): Promise<number> {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return (server.address() as AddressInfo).port;
}

beforeAll(async () => {
  runtime = await startTestRuntime({
    env: { MACP_TLS_CERT_PATH: pem.cert, MACP_TLS_KEY_PATH: pem.key },
  });
  const { kid, privateKey } = openSigningKeys(runtime.config).current();
  authService = createServer(async (req, res) => {
    const { sender, scopes, ttl_seconds } = (await json(req)) as any;
    if (sender === REFUSED_SENDER) return res.writeHead(403).end();
    minted.push(sender);
    const token = await new SignJWT({
      sub: sender,
      iss: TOKEN_ISSUER,
      aud: 'macp-runtime',
      macp_scopes: scopes,
    })
      .setProtectedHeader({ alg: 'ES256', kid })
      .setExpirationTime(`${ttl_seconds}s`)
      .sign(privateKey);
    res.end(JSON.stringify({ token, expires_in_seconds: ttl_seconds }));
  });

  // Temporal's development server has no TLS, so a proxy terminates TLS in front of it.
  const [cert, key] = [readFileSync(pem.cert), readFileSync(pem.key)];
  const temporalPort = Number(sharedStack().stackFile().temporalAddress.split(':')[1]);
  temporalTlsProxy = tls.createServer(
    { cert, key, ca: cert, requestCert: true, ALPNProtocols: ['h2'] },
    (front) => {
      const back = connect(temporalPort, '127.0.0.1').on('error', () => front.destroy());
      front
        .on('error', () => back.destroy())
        .pipe(back)
        .pipe(front);
    },
  );

  stack = await startTestStack({
    env: {
      MACP_RUNTIME_ADDRESS: runtime.address.replace('127.0.0.1', 'localhost'),
      MACP_RUNTIME_TLS: 'true',
      MACP_RUNTIME_TLS_CA: pem.cert,
      MACP_AUTH_SERVICE_URL: `http://127.0.0.1:${await listening(authService)}`,
      TEMPORAL_ADDRESS: `localhost:${await listening(temporalTlsProxy)}`,
      TEMPORAL_TASK_QUEUE: randomUUID(),
      TEMPORAL_TLS_CA: pem.cert,
      TEMPORAL_TLS_CERT: pem.cert,
      TEMPORAL_TLS_KEY: pem.key,
    },
  });
});
afterAll(async () => {
  await stack?.stop();
  await runtime.stop();
  authService.close().closeAllConnections();
  temporalTlsProxy.close();
  pem.remove();
});

test("a panel decides over TLS to the runtime and Temporal, on an auth service's tokens", async () => {
  const run = await runToEnd(clientOf(stack), { scenarioRef: FRAUD });
  expect(run).toMatchObject({ status: 'completed', errorMessage: null });
  expect(minted).toEqual(expect.arrayContaining(['fraud-agent', 'risk-agent']));
  expect(Object.keys(stack.stackFile().pids)).toEqual(['stack']);
});

test('a token that the service refuses fails the run with AUTH_MINT_FAILED', async () => {
  expect(await runToEnd(clientOf(stack), { scenarioRef: 'testing/undecided@1.0.0' })).toMatchObject(
    {
      errorCode: 'AUTH_MINT_FAILED',
      errorMessage: expect.stringMatching(/"member".*403/),
    },
  );
});
