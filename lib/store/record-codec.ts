import type { PayloadKeys } from '../config/payload-keys';
import { decrypt, encrypt } from '../util/aes-gcm';
import { ConveneError } from '../util/errors';

/** Converts a record to and from the text of a column: JSON, encrypted if a key is set. */
export interface RecordCodec {
  /** `rowId` is authenticated, so an encrypted value cannot be copied to another row. */
  encode(rowId: string, value: object): string;
  decode<Value extends object>(rowId: string, text: string): Value;
}

export function createRecordCodec(keys: PayloadKeys): RecordCodec {
  function decryptText(rowId: string, text: string): string {
    const [keyId = '', data = ''] = text.split(':');
    const key = keys.get(keyId);
    try {
      return decrypt(key, Buffer.from(data, 'base64'), rowId).toString();
    } catch (cause) {
      throw new ConveneError('VALIDATION_ERROR', `The record ${rowId} was altered.`, { cause });
    }
  }

  return {
    encode(rowId, value) {
      const json = JSON.stringify(value);
      if (!keys.current) return json;
      const { id, key } = keys.current;
      return `${id}:${encrypt(key, Buffer.from(json), rowId).toString('base64')}`;
    },
    decode: <Value>(rowId: string, text: string) =>
      JSON.parse(text.startsWith('{') ? text : decryptText(rowId, text)) as Value,
  };
}
