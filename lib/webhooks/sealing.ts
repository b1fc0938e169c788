import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import type { Config } from '../config';
import { ConveneError } from '../errors';
import { ensurePrivateFile } from '../private-file';

/** A sealed secret opens only for the webhook that it was sealed for. */
export interface Sealer {
  seal(secret: string, webhookId: string): string;
  unseal(sealed: string, webhookId: string): string;
}

const CIPHER = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** Seals with CONVENE_SECRETS_KEY, else with a key that its first use puts in the data folder. */
export function createSealer(
  config: Pick<Config, 'CONVENE_SECRETS_KEY' | 'CONVENE_DATA_DIR'>,
): Sealer {
  let derived: Buffer | undefined;
  function key(): Buffer {
    if (derived) return derived;
    const material = config.CONVENE_SECRETS_KEY ?? keyInFolder(config.CONVENE_DATA_DIR);
    return (derived = Buffer.from(hkdfSync('sha256', material, '', 'webhook secrets', 32)));
  }

  return {
    seal(secret, webhookId) {
      const nonce = randomBytes(NONCE_BYTES);
      const cipher = createCipheriv(CIPHER, key(), nonce).setAAD(Buffer.from(webhookId));
      const text = Buffer.concat([cipher.update(secret, 'utf8'), cipher.final()]);
      return Buffer.concat([nonce, text, cipher.getAuthTag()]).toString('base64');
    },
    unseal(sealed, webhookId) {
      const bytes = Buffer.from(sealed, 'base64');
      const decipher = createDecipheriv(CIPHER, key(), bytes.subarray(0, NONCE_BYTES));
      try {
        decipher.setAAD(Buffer.from(webhookId)).setAuthTag(bytes.subarray(-TAG_BYTES));
        const text = decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES));
        return Buffer.concat([text, decipher.final()]).toString('utf8');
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

function keyInFolder(dataDir: string): string {
  const file = path.join(dataDir, 'keys', 'secrets.key');
  ensurePrivateFile(file, () => randomBytes(32).toString('hex'));
  return readFileSync(file, 'utf8').trim();
}
