import { hkdfSync, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import type { Config } from '../config';
import { decrypt, encrypt } from '../util/aes-gcm';
import { ConveneError } from '../util/errors';
import { ensurePrivateFile } from '../util/private-file';

/** Encrypts webhook secrets. A secret decrypts only with the webhook id that it was sealed for. */
export interface Sealer {
  seal(secret: string, webhookId: string): string;
  unseal(sealed: string, webhookId: string): string;
}

/** Uses CONVENE_SECRETS_KEY, or else a key file that is created in the data folder on first use. */
export function createSealer(
  config: Pick<Config, 'CONVENE_SECRETS_KEY' | 'CONVENE_DATA_DIR'>,
): Sealer {
  let derived: Buffer | undefined;
  function key(): Buffer {
    if (derived) return derived;
    const material = config.CONVENE_SECRETS_KEY ?? loadOrCreateKey(config.CONVENE_DATA_DIR);
    return (derived = Buffer.from(hkdfSync('sha256', material, '', 'webhook secrets', 32)));
  }

  return {
    seal(secret, webhookId) {
      return encrypt(key(), Buffer.from(secret), webhookId).toString('base64');
    },
    unseal(sealed, webhookId) {
      const secretsKey = key();
      try {
        return decrypt(secretsKey, Buffer.from(sealed, 'base64'), webhookId).toString();
      } catch (cause) {
        throw new ConveneError(
          'INVALID_CONFIG',
          "The webhook's secret was sealed with another key. Give the API and every worker the " +
            'same CONVENE_SECRETS_KEY, or set the secret again.',
          { cause },
        );
      }
    },
  };
}

function loadOrCreateKey(dataDir: string): string {
  const file = path.join(dataDir, 'keys', 'secrets.key');
  ensurePrivateFile(file, () => randomBytes(32).toString('hex'));
  return readFileSync(file, 'utf8').trim();
}
