import { isAscii, isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { ConveneError } from './errors';
import { decodeText } from './text-file';

const BYTE_ORDER_MARK = /^(efbbbf|fffe|feff)/;
/** Senders that declare Latin-1 use Windows-1252, which adds `€` and curly quotes to it. */
const LATIN_1 = /^(iso[-_]?8859[-_]?1|latin-?1)$/i;

export const isKnownCharset = (charset: string): boolean =>
  iconv.encodingExists(charset) && !/^(base64|hex)$/i.test(charset);

export const lineAt = (text: string, index: number): number =>
  text.slice(0, index).split('\n').length;

/** Decodes text whose sender named a known `charset`. A byte-order mark overrides the name. */
export function decodeCharset(bytes: Buffer, charset: string, name: string): string {
  const isWide = /^(utf|ucs)-?(16|32|2)/i.test(charset);
  const hasMark = BYTE_ORDER_MARK.test(bytes.toString('hex', 0, 3));
  if (/^utf-?8$/i.test(charset) || (hasMark && !/^utf-?32/i.test(charset)))
    return decodeText(bytes, name);
  if (!isWide && isUtf8(bytes) && !isAscii(bytes)) {
    const message = `${name} is UTF-8, and would be garbled as ${charset}. Name UTF-8 as its encoding.`;
    throw new ConveneError('VALIDATION_ERROR', message);
  }
  const text = iconv.decode(bytes, LATIN_1.test(charset) ? 'windows-1252' : charset);
  const invalidAt = text.indexOf('\uFFFD');
  if (invalidAt === -1) return text;
  const message = `Line ${lineAt(text, invalidAt)} is not valid ${charset}.`;
  throw new ConveneError('VALIDATION_ERROR', message);
}
