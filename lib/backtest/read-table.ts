import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { quote } from '../scenario/values';
import { decodeCharset, isKnownCharset, lineAt } from '../util/charset';
import { decodeText } from '../util/text-file';
import { findNonCases } from './non-cases';
import { MAX_COLUMNS, MAX_ROWS } from './options';
import { readCsv } from './read-csv';
import { readJson } from './read-json';
import { readXlsx } from './read-xlsx';
import { checkLimit, invalidFile, type Table, type TableRequest } from './table';

const ZIP_SIGNATURE = '504b0304';
const OLD_OFFICE_SIGNATURE = 'd0cf11e0';

/** Reads CSV, XLSX, JSON or JSON Lines. The format is detected from the content. */
export function readTable(request: TableRequest): Table {
  const table = readByContent(request);
  if (table.rows.length === 0) throw invalidFile('The file has no rows of data.');
  checkLimit(MAX_ROWS, table.rows.length, 'rows');
  checkLimit(MAX_COLUMNS, table.headers.length, 'columns');
  const { problems, notes } = findNonCases(table, request.doubtful === 'keep');
  return { ...table, problems, notes: [...table.notes, ...notes] };
}

function readByContent(request: TableRequest): Table {
  const bytes = Buffer.from(request.bytes);
  const signature = bytes.toString('hex', 0, 4);
  if (signature === ZIP_SIGNATURE) return readXlsx(request);
  if (signature === OLD_OFFICE_SIGNATURE) {
    throw invalidFile(
      'The file is an old XLS workbook, or has a password. Save it as XLSX or CSV.',
    );
  }
  const { text: decoded, notes } = decode(bytes, request.encoding);
  // Ctrl-Z ends the files of some Windows tools.
  const text = decoded.endsWith('\x1a') ? decoded.slice(0, -1) : decoded;
  // Also matches JSON on the second line, so that a bad first line gets a JSON error message.
  const isJson = /^\s*(\[\s*)?\{|^.*\r?\n(\{"\w|\[\s*\{\s*"|\{\s+")/.test(text);
  return isJson ? readJson(text, request.wanted, notes) : readCsv(text, request, notes);
}

function decode(bytes: Buffer, encoding?: string): { text: string; notes: string[] } {
  if (encoding !== undefined) {
    if (isKnownCharset(encoding))
      return { text: decodeCharset(bytes, encoding, 'The file'), notes: [] };
    throw invalidFile(`--encoding takes a name such as windows-1250, not ${quote(encoding)}.`);
  }
  const raw = bytes.toString('latin1');
  const isUtf16 = /^(\xff\xfe|\xfe\xff)/.test(raw) || bytes.subarray(0, 2).includes(0);
  if (isUtf16 || isUtf8(bytes)) return { text: decodeText(bytes, 'The file'), notes: [] };

  // Windows-1252 text has one or two accented letters in a row. Other scripts and UTF-8 do not.
  const notWindows1252 =
    /[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]|^\xef\xbb/.exec(raw);
  if (notWindows1252) {
    throw invalidFile(
      `The file is not all UTF-8, and line ${lineAt(raw, notWindows1252.index)} does not look like ` +
        'Windows-1252. Save it as UTF-8, or name its encoding with --encoding.',
    );
  }
  return {
    text: iconv.decode(bytes, 'windows-1252'),
    notes: ['The file is not UTF-8, and was read as Windows-1252; --encoding names another.'],
  };
}
