import { createHash } from 'node:crypto';
import { ConveneError } from '../util/errors';

export interface PayloadKeys {
  /** The key that encrypts. Undefined if none is set. */
  current?: { id: string; key: Buffer };
  /** The key that decrypts what `id` encrypted. */
  get(id: string): Buffer;
}

/** Reads `CONVENE_PAYLOAD_KEYS`. */
export function parsePayloadKeys(keyList: string | undefined): PayloadKeys {
  const keys = (keyList?.split(',') ?? []).map((text, index) => {
    const key = Buffer.from(text.trim(), 'base64');
    if (key.length !== 32) {
      throw new ConveneError(
        'INVALID_CONFIG',
        `CONVENE_PAYLOAD_KEYS: key ${index + 1} is not 32 bytes in base64. ` +
          '`openssl rand -base64 32` makes one.',
      );
    }
    return { key, id: createHash('sha256').update(key).digest('hex').slice(0, 16) };
  });
  return {
    current: keys[0],
    get(id) {
      const found = keys.find((each) => each.id === id);
      if (found) return found.key;
      throw new ConveneError('VALIDATION_ERROR', `CONVENE_PAYLOAD_KEYS lacks the key ${id}.`);
    },
  };
}
