import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { ConveneError, messageOf, type ErrorCode } from './errors';

interface TextFileOptions {
  /** The code of the error for a file that cannot be read. Default: `VALIDATION_ERROR`. */
  code?: ErrorCode;
  /** A larger file is refused without being read. Default: 5 MiB. */
  maxBytes?: number;
}

const DEFAULT_MAX_BYTES = 5 * 1024 * 1024;
const NEWLINE = 0x0a;

const READ_FAILURES: Record<string, string> = {
  ENOENT: 'no such file',
  ENOTDIR: 'no such file',
  EACCES: 'no permission to read it',
};

/** A text file that cannot be read. `reason` and `line` are for callers that list many problems. */
export class TextFileError extends ConveneError {
  constructor(
    code: ErrorCode,
    file: string,
    readonly reason: string,
    readonly line?: number,
  ) {
    super(code, `${file}${line === undefined ? '' : `:${line}`}: ${reason}`);
  }
}

/** Reads a text file that a user saved. See {@link decodeText}. */
export function readTextFile(file: string, options: TextFileOptions = {}): string {
  return decodeText(readUserFile(file, options), file, options.code);
}

/** The bytes of a file that a user named. */
export function readUserFile(file: string, options: TextFileOptions = {}): Buffer {
  const { code = 'VALIDATION_ERROR', maxBytes = DEFAULT_MAX_BYTES } = options;
  const tooLarge = (size: number) =>
    new TextFileError(code, file, `it has ${size} bytes, and the limit is ${maxBytes}`);
  try {
    const stats = statSync(file);
    if (stats.isDirectory()) throw new TextFileError(code, file, 'it is a folder, not a file');
    if (stats.size > maxBytes) throw tooLarge(stats.size);
    const bytes = readFileSync(file);
    // A pipe has no size until it has been read.
    if (bytes.length > maxBytes) throw tooLarge(bytes.length);
    return bytes;
  } catch (error) {
    if (error instanceof TextFileError) throw error;
    const known = READ_FAILURES[(error as NodeJS.ErrnoException).code ?? ''];
    throw new TextFileError(code, file, known ?? messageOf(error));
  }
}

/**
 * Decodes UTF-8 or UTF-16, with or without a byte-order mark, and leaves line ends as they are.
 * A legacy code page is refused, because its bytes do not say which one it is.
 */
export function decodeText(
  bytes: Uint8Array,
  name: string,
  code: ErrorCode = 'VALIDATION_ERROR',
): string {
  const encoding = detectEncoding(bytes);
  const decodeError = (cause: string, line?: number) =>
    new TextFileError(code, name, `${cause}; save the file as UTF-8`, line);
  if (encoding === 'utf-32') throw decodeError('UTF-32 is not supported');
  try {
    // The decoder drops one byte-order mark. A tool that adds its own to a marked file leaves a
    // second.
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/^\uFEFF+/, '');
  } catch {
    if (encoding !== 'utf-8') throw decodeError('the text is not valid UTF-16');
    throw decodeError(
      'the text is not valid UTF-8 (perhaps Windows-1252 or another legacy encoding)',
      firstInvalidLine(bytes),
    );
  }
}

/**
 * Without a byte-order mark, detects UTF-16 and UTF-32 by the zero bytes of a leading ASCII
 * character.
 */
function detectEncoding(bytes: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32' {
  const [a, b, c, d] = bytes;
  if ((a === 0 && b === 0) || (c === 0 && d === 0)) return 'utf-32';
  if ((a === 0xfe && b === 0xff) || a === 0) return 'utf-16be';
  if ((a === 0xff && b === 0xfe) || b === 0) return 'utf-16le';
  return 'utf-8';
}

function firstInvalidLine(bytes: Uint8Array): number {
  for (let line = 1, start = 0; ; line++) {
    const end = bytes.indexOf(NEWLINE, start);
    if (end === -1 || !isUtf8(bytes.subarray(start, end))) return line;
    start = end + 1;
  }
}

/** Parses JSON that a user gave. `source` names the file or URL in the error. */
export function parseJsonText(text: string, source: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new ConveneError('VALIDATION_ERROR', `${source} is not valid JSON: ${messageOf(error)}`);
  }
}
