import { hkdfSync, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { ensurePrivateFile } from '../util/private-file';
import type { Config } from '.';

export type SecretsKeyConfig = Pick<Config, 'CONVENE_SECRETS_KEY' | 'CONVENE_DATA_DIR'>;

/**
 * A 256-bit key for one purpose, derived from CONVENE_SECRETS_KEY, or else from a key file that is
 * created in the data folder on first use.
 */
export function deriveKey(
  config: SecretsKeyConfig,
  purpose: 'webhook secrets' | 'review links' | 'arp keys',
): Buffer {
  const material = config.CONVENE_SECRETS_KEY ?? loadOrCreateKey(config.CONVENE_DATA_DIR);
  return Buffer.from(hkdfSync('sha256', material, '', purpose, 32));
}

function loadOrCreateKey(dataDir: string): string {
  const file = path.join(dataDir, 'keys', 'secrets.key');
  ensurePrivateFile(file, () => randomBytes(32).toString('hex'));
  return readFileSync(file, 'utf8').trim();
}
