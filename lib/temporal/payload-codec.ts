import type { Payload, PayloadCodec } from '@temporalio/common';
import { temporal } from '@temporalio/proto';
import { parsePayloadKeys } from '../config/payload-keys';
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
  const keys = parsePayloadKeys(keyList);

  function encode(payload: Payload): Payload {
    const { key, id } = keys.current!;
    return {
      metadata: { encoding: Buffer.from(ENCODING), 'encryption-key-id': Buffer.from(id) },
      data: encrypt(key, PayloadMessage.encode(payload).finish()),
    };
  }

  function decode(payload: Payload): Payload {
    if (textOf(payload.metadata?.encoding) !== ENCODING) return payload;
    const key = keys.get(textOf(payload.metadata?.['encryption-key-id']));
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
