import { unzipSync } from 'fflate';
import readWorkbook from 'read-excel-file/universal';
import { quote } from '../scenario/values';
import { ConveneError, isConveneError, messageOf } from '../util/errors';
import { MAX_UNPACKED_BYTES } from './options';
import {
  findHeader,
  tableIn,
  trimmed,
  unreadable,
  type Cell,
  type Table,
  type TableRequest,
} from './table';

/** Spreadsheets show this many. Further digits are the noise of binary fractions. */
const SIGNIFICANT_DIGITS = 15;

export async function readXlsx({ bytes, sheet, wanted }: TableRequest): Promise<Table> {
  const sheets = (await sheetsOf(bytes)).map((each) => ({
    ...each,
    ...findHeader(each.grid, wanted),
  }));
  const namesOf = (some: typeof sheets): string => some.map(({ name }) => quote(name)).join(', ');
  const most = Math.max(...sheets.map(({ matches }) => matches));
  const fitting = sheets.filter(({ name, matches }) => (sheet ? name === sheet : matches === most));
  const [chosen] = fitting;
  if (!chosen) throw unreadable(`There is no sheet ${quote(sheet)}, only ${namesOf(sheets)}.`);
  if (fitting.length > 1 && most > 0) {
    throw unreadable(
      `The sheets ${namesOf(fitting)} all have the inputs. Choose one with --sheet.`,
    );
  }
  const notes = sheets.length > 1 ? [`Only the sheet ${quote(chosen.name)} was read.`] : [];
  return tableIn(chosen.grid, wanted, notes);
}

async function sheetsOf(bytes: Uint8Array): Promise<{ name: string; grid: Cell[][] }[]> {
  try {
    refuseOversize(bytes);
    const sheets = await readWorkbook(new Uint8Array(bytes).buffer);
    return sheets.map(({ sheet, data }) => ({
      name: sheet,
      grid: data.map((row) => row.map(cellOf)),
    }));
  } catch (error) {
    if (isConveneError(error)) throw error;
    throw unreadable(`The file is not a readable XLSX workbook: ${messageOf(error)}`);
  }
}

/** Goes by the archive's directory, whose sizes are also all the room that unpacking gets. */
function refuseOversize(bytes: Uint8Array): void {
  let total = 0;
  unzipSync(bytes, {
    filter({ originalSize }) {
      total += originalSize;
      return false;
    },
  });
  if (total <= MAX_UNPACKED_BYTES) return;
  throw new ConveneError(
    'PAYLOAD_TOO_LARGE',
    `Unpacked, the workbook has ${total} bytes, and the limit is ${MAX_UNPACKED_BYTES}. ` +
      'Save the one sheet as CSV.',
  );
}

function cellOf(value: unknown): Cell {
  if (typeof value === 'string') return trimmed(value);
  if (value instanceof Date) return value.toISOString().replace('T00:00:00.000Z', '');
  if (typeof value !== 'number' || Number.isInteger(value)) return value ?? undefined;
  return Number(value.toPrecision(SIGNIFICANT_DIGITS));
}
