import { createHash, createPublicKey, generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import type { Config } from '../../config';
import { openSigningKeys, type SigningKeys } from '../../macp/signing-keys';
import { TOKEN_ISSUER } from '../../macp/tokens';
import { claimPort, isListening, LOOPBACK, portOf } from '../../process/ports';
import type { RuntimeSource } from '../../provision/runtime';
import type { SessionArchive } from '../../session/archived';
import type { EmbeddedService, OwnedService } from '../service-process';
import { openArchive } from './archive';
import { inContainer } from './container';
import { createScratchRunner, type RuntimeFactory } from './scratch';
import { repairSessionLogs } from './session-log';

const WEEK_SECS = 7 * 24 * 3600;

/** docker-compose.yml repeats these settings. */
export const RUNTIME_SETTINGS = {
  // Plain text on loopback. With an issuer set, this does not turn on the runtime's dev auth.
  MACP_ALLOW_INSECURE: '1',
  MACP_AUTH_ISSUER: TOKEN_ISSUER,
  MACP_AUTH_JWT_ALGS: 'ES256',
  MACP_COMPACT_TERMINAL_LOGS: '0',
  // These limits are per sender and per connection, and all runs share a few of each.
  MACP_SESSION_START_LIMIT_PER_MINUTE: '100000',
  MACP_MESSAGE_LIMIT_PER_MINUTE: '1000000',
  MACP_MAX_CONCURRENT_STREAMS: '10000',
  MACP_CONCURRENCY_LIMIT_PER_CONNECTION: '1024',
  // Watch streams never end by themselves, so a drain can take the whole timeout.
  MACP_SHUTDOWN_DRAIN_SECS: '1',
  RUST_LOG: 'warn',
  NO_COLOR: '1',
};

/**
 * The MACP runtime on the data folder. It accepts only our tokens, keeps history, and signs
 * receipts.
 */
export async function embeddedRuntime(
  config: Config,
  source: RuntimeSource,
  previous: { runtimeAddress?: string } = {},
): Promise<OwnedService & { archive: SessionArchive }> {
  const { CONVENE_DATA_DIR: stackDir, CONVENE_SESSION_MEMORY_SECS: memorySecs = WEEK_SECS } =
    config;
  const folder = path.join(stackDir, 'runtime');
  const receiptKey = ensureReceiptKey(path.join(stackDir, 'keys', 'receipts.pem'));
  const keys = openSigningKeys(config);
  mkdirSync(folder, { recursive: true });
  const claim = await claimPort(portOf(previous.runtimeAddress), 50051);
  const jwks = await serveJwks(keys);

  const createRuntime: RuntimeFactory = (dataDir, port, settings) => {
    const address = `${LOOPBACK}:${port}`;
    const service: EmbeddedService = {
      name: 'runtime',
      address,
      command: source.program,
      args: [],
      env: {
        ...RUNTIME_SETTINGS,
        ...settings,
        MACP_BIND_ADDR: address,
        MACP_DATA_DIR: dataDir,
        MACP_AUTH_JWKS_URL: `http://${LOOPBACK}:${(jwks.address() as AddressInfo).port}/`,
        // The runtime fetches a new key only when this cache expires.
        MACP_AUTH_JWKS_TTL_SECS: '1',
        MACP_RECEIPT_SIGNING_KEY_PATH: receiptKey.file,
        MACP_RECEIPT_SIGNING_KID: receiptKey.id,
        MACP_RUNTIME_ID: `convene-${receiptKey.id}`,
      },
      isReady: () => isListening(address),
    };
    return source.image ? inContainer(service, source.image, [dataDir, receiptKey.file]) : service;
  };

  const withScratch = createScratchRunner(stackDir, createRuntime);
  const archive = openArchive(folder, withScratch);
  const sweepSecs = Math.min(Math.ceil(memorySecs / 4), 60);
  // After this long, two of the runtime's own sweeps have had the chance to evict the session.
  const sweep = () => archive.archiveEndedBefore(Date.now() - (memorySecs + 2 * sweepSecs) * 1000);
  // A failed sweep leaves the sessions in place for the next sweep.
  const sweepTimer = setInterval(() => void sweep().catch(() => undefined), sweepSecs * 1000);

  return {
    ...createRuntime(folder, claim.port, {
      MACP_SESSION_RETENTION_SECS: `${memorySecs}`,
      MACP_CLEANUP_INTERVAL_SECS: `${sweepSecs}`,
    }),
    archive,
    async prepare() {
      await sweep();
      await repairSessionLogs(folder, withScratch);
    },
    async release() {
      clearInterval(sweepTimer);
      claim.release();
      jwks.close().closeAllConnections();
      await once(jwks, 'close');
    },
  };
}

/** Separate from the API, so that the runtime can verify tokens while the API is down. */
async function serveJwks(keys: SigningKeys): Promise<Server> {
  const server = createServer((_request, response) => {
    try {
      response.setHeader('content-type', 'application/json').end(JSON.stringify(keys.jwks()));
    } catch {
      // The runtime keeps using its cached keys.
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
