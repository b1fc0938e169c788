import { createHash, timingSafeEqual } from 'node:crypto';
import { ConveneError } from '../util/errors';
import { splitAtCommas } from '../util/text';

/** Who makes a request. */
export interface Caller {
  /** The key's name, or `anonymous` on a server without keys. */
  name: string;
  canWrite: boolean;
}

export interface ApiKey extends Caller {
  secret: string;
}

export const ANONYMOUS: Caller = { name: 'anonymous', canWrite: true };

const ENTRY = /^(?:(?<name>[^:]+):)?(?<secret>[\x21-\x39\x3b-\x7e]+)(?<readOnly>:read)?$/;

const digest = (secret: string): Buffer => createHash('sha256').update(secret).digest();

/** Reads AUTH_API_KEYS: `secret`, `name:secret` or `name:secret:read`, separated by commas. */
export function parseApiKeys(list: string | undefined): ApiKey[] {
  const keys = splitAtCommas(list).map((entry, index) => {
    const { name = `key-${index + 1}`, secret, readOnly } = ENTRY.exec(entry)?.groups ?? {};
    // Otherwise `secret:read` would be parsed as a key with write access whose secret is "read".
    if (!secret || secret === 'read') {
      throw invalid(`entry ${index + 1} is not secret, name:secret or name:secret:read`);
    }
    return { name, secret, canWrite: readOnly === undefined };
  });
  if (list !== undefined && keys.length === 0) throw invalid('it is set, but holds no key');
  if (new Set(keys.map(({ secret }) => secret)).size < keys.length) {
    throw invalid('two entries have the same secret');
  }
  return keys;
}

function invalid(problem: string): ConveneError {
  return new ConveneError('INVALID_CONFIG', `AUTH_API_KEYS: ${problem}.`);
}

/** Runs in constant time, so that timing does not reveal which key matched or how closely. */
export function findApiKey(keys: ApiKey[], presented: string): ApiKey | undefined {
  const presentedDigest = digest(presented);
  return keys.filter(({ secret }) => timingSafeEqual(digest(secret), presentedDigest))[0];
}
