import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { isWithinDepth } from '../macp/json-bytes';
import { isObject, MAX_DEPTH } from '../run/json';
import { quote, valueAt } from '../scenario/values';
import { ConveneError, messageOf } from '../util/errors';
import { decodeText } from '../util/text-file';
import { MAX_COLUMNS, MAX_ROWS } from './options';
import { readCsv } from './read-csv';
import { readXlsx } from './read-xlsx';
import { invalidFile, type Table, type TableRequest } from './table';

const ZIP_SIGNATURE = '504b0304';
const OLD_OFFICE_SIGNATURE = 'd0cf11e0';

/** Reads CSV, XLSX or JSON Lines. The format is detected from the content. */
export async function readTable(request: TableRequest): Promise<Table> {
  const table = await readByContent(request);
  if (table.rows.length === 0) throw invalidFile('The file has no rows of data.');
  checkLimit(MAX_ROWS, table.rows.length, 'rows');
  checkLimit(MAX_COLUMNS, table.headers.length, 'columns');
  return table;
}

function checkLimit(limit: number, count: number, unit: string): void {
  if (count <= limit) return;
  const message = `The file has ${count} ${unit}, and the limit is ${limit}.`;
  throw new ConveneError('PAYLOAD_TOO_LARGE', message);
}

async function readByContent(request: TableRequest): Promise<Table> {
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
  const isJson = /^\s*(\[\s*)?\{|^.*\r?\n\{"\w/.test(text);
  return isJson ? readJsonLines(text, notes) : readCsv(text, request.wanted, notes);
}

function decode(bytes: Buffer, encoding?: string): { text: string; notes: string[] } {
  if (encoding !== undefined) {
    if (!iconv.encodingExists(encoding)) {
      throw invalidFile(`--encoding takes a name such as windows-1250, not ${quote(encoding)}.`);
    }
    const text = iconv.decode(bytes, encoding);
    if (!text.includes('\uFFFD')) return { text, notes: [] };
    throw invalidFile(`Line ${lineAt(text, text.indexOf('\uFFFD'))} is not valid ${encoding}.`);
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

const lineAt = (text: string, index: number): number => text.slice(0, index).split('\n').length;

/** Each key that any line has is a column. */
function readJsonLines(text: string, notes: string[]): Table {
  const lines = text.split(/\r\n|\n|\r/).flatMap((line, i) => {
    return line.trim() ? { row: i + 1, value: parseLine(line.trim(), i + 1) } : [];
  });
  const headers = [...new Set(lines.flatMap(({ value }) => Object.keys(value)))];
  checkLimit(MAX_COLUMNS, headers.length, 'columns');
  const rows = lines.map(({ row, value }) => ({
    row,
    cells: headers.map((key) => valueAt(value, [key])),
  }));
  return { headers, rows, notes };
}

function parseLine(line: string, row: number): object {
  const invalidLine = (cause: string): ConveneError =>
    invalidFile(`Row ${row} ${cause}. JSON Lines has one whole object on each line.`);
  let value: unknown;
  try {
    value = JSON.parse(line);
  } catch (error) {
    throw invalidLine(`is not valid JSON (${messageOf(error)})`);
  }
  if (!isWithinDepth(value, MAX_DEPTH)) {
    throw invalidFile(`Row ${row} nests more than ${MAX_DEPTH} levels deep.`);
  }
  if (!isObject(value)) throw invalidLine(`holds ${quote(value)}`);
  return value;
}
