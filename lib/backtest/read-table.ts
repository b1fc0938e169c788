import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { nestsWithin } from '../macp/json-bytes';
import { isObject, MAX_DEPTH } from '../run/json';
import { quote, valueAt } from '../scenario/values';
import { ConveneError, messageOf } from '../util/errors';
import { decodeText } from '../util/text-file';
import { MAX_COLUMNS, MAX_ROWS } from './options';
import { readCsv } from './read-csv';
import { readXlsx } from './read-xlsx';
import { unreadable, type Table, type TableRequest } from './table';

const ZIP = '504b0304';
const OLD_OFFICE = 'd0cf11e0';

/** Reads CSV, XLSX or JSON Lines, whichever the content is. */
export async function readTable(request: TableRequest): Promise<Table> {
  const table = await readByContent(request);
  if (table.rows.length === 0) throw unreadable('The file has no rows of data.');
  refuseOver(MAX_ROWS, table.rows.length, 'rows');
  refuseOver(MAX_COLUMNS, table.headers.length, 'columns');
  return table;
}

function refuseOver(limit: number, count: number, what: string): void {
  if (count <= limit) return;
  const message = `The file has ${count} ${what}, and the limit is ${limit}.`;
  throw new ConveneError('PAYLOAD_TOO_LARGE', message);
}

async function readByContent(request: TableRequest): Promise<Table> {
  const bytes = Buffer.from(request.bytes);
  const signature = bytes.toString('hex', 0, 4);
  if (signature === ZIP) return readXlsx(request);
  if (signature === OLD_OFFICE) {
    throw unreadable('The file is an old XLS workbook, or has a password. Save it as XLSX or CSV.');
  }
  const { text: whole, notes } = decode(bytes, request.encoding);
  // Ctrl-Z ends the files of some Windows tools.
  const text = whole.endsWith('\x1a') ? whole.slice(0, -1) : whole;
  // Also after a first line that is none, so that the error speaks of JSON.
  const isJson = /^\s*(\[\s*)?\{|^.*\r?\n\{"\w/.test(text);
  return isJson ? readJsonLines(text, notes) : readCsv(text, request.wanted, notes);
}

function decode(bytes: Buffer, encoding?: string): { text: string; notes: string[] } {
  if (encoding !== undefined) {
    if (!iconv.encodingExists(encoding)) {
      throw unreadable(`--encoding takes a name such as windows-1250, not ${quote(encoding)}.`);
    }
    const text = iconv.decode(bytes, encoding);
    if (!text.includes('\uFFFD')) return { text, notes: [] };
    throw unreadable(`Line ${lineAt(text, text.indexOf('\uFFFD'))} is not valid ${encoding}.`);
  }
  const raw = bytes.toString('latin1');
  const isWide = /^(\xff\xfe|\xfe\xff)/.test(raw) || bytes.subarray(0, 2).includes(0);
  if (isWide || isUtf8(bytes)) return { text: decodeText(bytes, 'The file'), notes: [] };

  // Western text has its accents one or two at a time. Other scripts and UTF-8 look different.
  const foreign = /[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]|^\xef\xbb/.exec(raw);
  if (foreign) {
    throw unreadable(
      `The file is not all UTF-8, and line ${lineAt(raw, foreign.index)} does not look like ` +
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
    return line.trim() ? { row: i + 1, value: objectOn(line.trim(), i + 1) } : [];
  });
  const headers = [...new Set(lines.flatMap(({ value }) => Object.keys(value)))];
  refuseOver(MAX_COLUMNS, headers.length, 'columns');
  const rows = lines.map(({ row, value }) => ({
    row,
    cells: headers.map((key) => valueAt(value, [key])),
  }));
  return { headers, rows, notes };
}

function objectOn(line: string, row: number): object {
  const refuse = (cause: string): ConveneError =>
    unreadable(`Row ${row} ${cause}. JSON Lines has one whole object on each line.`);
  let value: unknown;
  try {
    value = JSON.parse(line);
  } catch (error) {
    throw refuse(`is not valid JSON (${messageOf(error)})`);
  }
  if (!nestsWithin(value, MAX_DEPTH)) {
    throw unreadable(`Row ${row} nests more than ${MAX_DEPTH} levels deep.`);
  }
  if (!isObject(value)) throw refuse(`holds ${quote(value)}`);
  return value;
}
