import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { keysFromEnvironment, newPem } from '../macp/signing-keys';
import { ConveneError, messageOf } from '../util/errors';

/** Hex needs no escaping in a URL or a list of keys. */
const randomHex = (bytes: number): string => randomBytes(bytes).toString('hex');

function newSecrets(): Record<string, string> {
  const signingKey = newPem().trim().replaceAll('\n', '\\n');
  const receiptKey = generateKeyPairSync('ed25519').privateKey.export({ format: 'jwk' });
  const id = randomHex(8);
  return {
    AUTH_API_KEYS: `admin:${randomHex(24)}`,
    POSTGRES_PASSWORD: randomHex(24),
    CONVENE_SECRETS_KEY: randomHex(32),
    CONVENE_SIGNING_KEY: signingKey,
    MACP_AUTH_JWKS_JSON: JSON.stringify(keysFromEnvironment(signingKey).jwks()),
    MACP_RECEIPT_SIGNING_KEY: JSON.stringify({ ...receiptKey, kid: id }),
    MACP_RUNTIME_ID: `convene-${id}`,
  };
}

/** Writes the variables that docker-compose.yml requires into a new, private file. */
export function writeDeploymentSecrets(file: string): void {
  // Both Compose and shells treat single-quoted text literally.
  const lines = Object.entries(newSecrets()).map(([name, value]) => `${name}='${value}'\n`);
  try {
    writeFileSync(file, lines.join(''), { flag: 'wx', mode: 0o600, flush: true });
  } catch (cause) {
    const reason =
      (cause as NodeJS.ErrnoException).code === 'EEXIST'
        ? "it exists, and new secrets would not open a deployment's data"
        : messageOf(cause);
    throw new ConveneError('CONFLICT', `${file} was not written: ${reason}.`, { cause });
  }
}
