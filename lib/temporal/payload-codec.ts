import { createHash } from 'node:crypto';
import type { Payload, PayloadCodec } from '@temporalio/common';
import { temporal } from '@temporalio/proto';
import { decrypt, encrypt } from '../util/aes-gcm';
import { ConveneError } from '../util/errors';

const { Payload: PayloadMessage } = temporal.api.common.v1;

const ENCODING = 'binary/encrypted';

const textOf = (bytes: Uint8Array | undefined): string => Buffer.from(bytes ?? []).toString();

/**
 * Encrypts whole payloads with AES-256-GCM. The first of CONVENE_PAYLOAD_KEYS encrypts, any of them
 * decrypts, and unencrypted payloads pass through. Runs in flight therefore survive enabling
 * encryption or rotating the key.
 */
export function createPayloadCodec(keyList: string): PayloadCodec {
  const keys = keyList.split(',').map((text, index) => {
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

  function encode(payload: Payload): Payload {
    const { key, id } = keys[0]!;
    return {
      metadata: { encoding: Buffer.from(ENCODING), 'encryption-key-id': Buffer.from(id) },
      data: encrypt(key, PayloadMessage.encode(payload).finish()),
    };
  }

  function decode(payload: Payload): Payload {
    if (textOf(payload.metadata?.encoding) !== ENCODING) return payload;
    const keyId = textOf(payload.metadata?.['encryption-key-id']);
    const key = keys.find(({ id }) => id === keyId)?.key;
    if (!key) {
      throw new ConveneError('VALIDATION_ERROR', `CONVENE_PAYLOAD_KEYS lacks the key ${keyId}.`);
    }
    try {
      const plain = PayloadMessage.decode(decrypt(key, payload.data ?? Buffer.alloc(0)));
      return { metadata: plain.metadata, data: plain.data };
    } catch (cause) {
      throw new ConveneError('VALIDATION_ERROR', 'An encrypted payload was altered.', { cause });
    }
  }

  return {
    encode: (payloads) => Promise.resolve().then(() => payloads.map(encode)),
    decode: (payloads) => Promise.resolve().then(() => payloads.map(decode)),
  };
}
