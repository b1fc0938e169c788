import { unzipSync } from 'fflate';
import readWorkbook from 'read-excel-file/universal';
import { quote } from '../scenario/values';
import { ConveneError, isConveneError, messageOf } from '../util/errors';
import { MAX_UNPACKED_BYTES } from './options';
import {
  findHeader,
  gridToTable,
  invalidFile,
  trimCell,
  type Cell,
  type Table,
  type TableRequest,
} from './table';

/** Spreadsheets show this many digits. Further digits are floating-point error. */
const SIGNIFICANT_DIGITS = 15;

export async function readXlsx({ bytes, sheet, wanted }: TableRequest): Promise<Table> {
  const sheets = (await readSheets(bytes)).map((worksheet) => ({
    ...worksheet,
    ...findHeader(worksheet.grid, wanted),
  }));
  const namesOf = (list: typeof sheets): string => list.map(({ name }) => quote(name)).join(', ');
  const maxMatches = Math.max(...sheets.map(({ matches }) => matches));
  const candidates = sheets.filter(({ name, matches }) =>
    sheet ? name === sheet : matches === maxMatches,
  );
  const [chosen] = candidates;
  if (!chosen) throw invalidFile(`There is no sheet ${quote(sheet)}, only ${namesOf(sheets)}.`);
  if (candidates.length > 1 && maxMatches > 0) {
    throw invalidFile(
      `The sheets ${namesOf(candidates)} all have the inputs. Choose one with --sheet.`,
    );
  }
  const notes = sheets.length > 1 ? [`Only the sheet ${quote(chosen.name)} was read.`] : [];
  return gridToTable(chosen.grid, wanted, notes);
}

async function readSheets(bytes: Uint8Array): Promise<{ name: string; grid: Cell[][] }[]> {
  try {
    checkUnpackedSize(bytes);
    const sheets = await readWorkbook(new Uint8Array(bytes).buffer);
    return sheets.map(({ sheet, data }) => ({
      name: sheet,
      grid: data.map((row) => row.map(toCell)),
    }));
  } catch (error) {
    if (isConveneError(error)) throw error;
    throw invalidFile(`The file is not a readable XLSX workbook: ${messageOf(error)}`);
  }
}

/** Uses the sizes in the ZIP directory. Unpacking allocates no more than those sizes. */
function checkUnpackedSize(bytes: Uint8Array): void {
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

function toCell(value: unknown): Cell {
  if (typeof value === 'string') return trimCell(value);
  if (value instanceof Date) return value.toISOString().replace('T00:00:00.000Z', '');
  if (typeof value !== 'number' || Number.isInteger(value)) return value ?? undefined;
  return Number(value.toPrecision(SIGNIFICANT_DIGITS));
}
