import { createHash, createPublicKey, generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import type { Config } from '../config';
import { openSigningKeys, type SigningKeys } from '../macp/signing-keys';
import { TOKEN_ISSUER } from '../macp/tokens';
import { claimPort, isListening, LOOPBACK, portOf } from './ports';
import { inContainer } from './runtime-container';
import type { EmbeddedService } from './service-process';
import type { RuntimeSource } from './setup/runtime';

/** docker-compose.yml has these too. */
export const RUNTIME_SETTINGS = {
  // Plain text on loopback. With an issuer set, this does not turn on the runtime's dev auth.
  MACP_ALLOW_INSECURE: '1',
  MACP_AUTH_ISSUER: TOKEN_ISSUER,
  MACP_AUTH_JWT_ALGS: 'ES256',
  MACP_COMPACT_TERMINAL_LOGS: '0',
  // These limits are per sender and per connection, and every run has the same few of both.
  MACP_SESSION_START_LIMIT_PER_MINUTE: '100000',
  MACP_MESSAGE_LIMIT_PER_MINUTE: '1000000',
  MACP_MAX_CONCURRENT_STREAMS: '10000',
  MACP_CONCURRENCY_LIMIT_PER_CONNECTION: '1024',
  // Watch streams never end by themselves, so a drain can last its whole allowance.
  MACP_SHUTDOWN_DRAIN_SECS: '1',
  RUST_LOG: 'warn',
  NO_COLOR: '1',
};

/** The MACP runtime on the data folder. It takes only our tokens, keeps history, and signs receipts. */
export async function embeddedRuntime(
  config: Config,
  source: RuntimeSource,
  previous: { runtimeAddress?: string } = {},
): Promise<EmbeddedService> {
  const folder = path.join(config.CONVENE_DATA_DIR, 'runtime');
  const keys = openSigningKeys(config);
  const receiptKey = ensureReceiptKey(path.join(config.CONVENE_DATA_DIR, 'keys', 'receipts.pem'));
  mkdirSync(folder, { recursive: true });
  const claim = await claimPort(portOf(previous.runtimeAddress), 50051);
  const jwks = await serveJwks(keys);
  const address = `${LOOPBACK}:${claim.port}`;

  const service: EmbeddedService = {
    name: 'runtime',
    address,
    command: source.program,
    args: [],
    env: {
      ...RUNTIME_SETTINGS,
      MACP_BIND_ADDR: address,
      MACP_DATA_DIR: folder,
      // It replays only the sessions that it has in memory, by default those of the last hour.
      MACP_SESSION_RETENTION_SECS: `${config.CONVENE_WHAT_IF_DAYS * 24 * 3600}`,
      MACP_AUTH_JWKS_URL: `http://${LOOPBACK}:${(jwks.address() as AddressInfo).port}/`,
      // The runtime learns of a new key only when this runs out.
      MACP_AUTH_JWKS_TTL_SECS: '1',
      MACP_RECEIPT_SIGNING_KEY_PATH: receiptKey.file,
      MACP_RECEIPT_SIGNING_KID: receiptKey.id,
      MACP_RUNTIME_ID: `convene-${receiptKey.id}`,
    },
    isReady: () => isListening(address),
    async release() {
      claim.release();
      jwks.close().closeAllConnections();
      await once(jwks, 'close');
    },
  };
  return source.image ? inContainer(service, source.image, [folder, receiptKey.file]) : service;
}

/** Apart from the API, so that tokens are still checked while that is down. */
async function serveJwks(keys: SigningKeys): Promise<Server> {
  const server = createServer((_request, response) => {
    try {
      response.setHeader('content-type', 'application/json').end(JSON.stringify(keys.jwks()));
    } catch {
      // The runtime goes on with the keys that it has.
      response.writeHead(500).end();
    }
  });
  await once(server.listen(0, LOOPBACK), 'listening');
  return server;
}

function ensureReceiptKey(file: string): { file: string; id: string } {
  if (!existsSync(file)) {
    const pem = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' });
    mkdirSync(path.dirname(file), { recursive: true, mode: 0o700 });
    writeFileSync(`${file}.draft`, pem, { mode: 0o600, flush: true });
    renameSync(`${file}.draft`, file);
  }
  const publicKey = createPublicKey(readFileSync(file)).export({ type: 'spki', format: 'der' });
  return { file, id: createHash('sha256').update(publicKey).digest('hex').slice(0, 16) };
}
