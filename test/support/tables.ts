import { strToU8, zipSync } from 'fflate';
import { checkFile } from '../../lib/backtest/check';
import { backtestOptionsSchema } from '../../lib/backtest/options';
import { readTable } from '../../lib/backtest/read-table';
import { projectWith, REF } from './packs';

type File = string | Uint8Array;

/** Reads files as a backtest of a scenario with the input schema `schema` does. */
export function tableReader(schema: object) {
  const { catalog } = projectWith({
    inputs: { schema },
    outputs: { expectedDecisionKinds: ['approve', 'step_up'] },
  });
  const check = (file: File, options = {}) =>
    checkFile(
      { catalog, read: readTable, findFile: () => Promise.resolve(undefined) },
      Buffer.from(file),
      backtestOptionsSchema.parse({ scenarioRef: REF, ...options }),
    );
  return {
    check,
    inputsIn: async (file: File, options = {}) => {
      const { rows, problems } = await check(file, options);
      expect(problems).toEqual([]);
      return rows.map(({ inputs }) => inputs);
    },
    problemsIn: async (file: File, options = {}) =>
      (await check(file, options)).problems.map(({ message }) => message),
    notesOn: async (file: File) => (await check(file)).notes.join('\n'),
  };
}

/** A value, a number with its format's pattern or id, or the XML of a `<c>` element. */
export type SheetCell =
  | string
  | number
  | boolean
  | undefined
  | { value: number | string; format: string | number }
  | { xml: string };

interface WorkbookExtras {
  /** XML for the start of the workbook's part. */
  settings?: string;
  /** XML for the end of each sheet's part. */
  afterData?: string;
  sharedStrings?: string;
  hiddenSheets?: string[];
  chartSheets?: string[];
  hiddenRows?: number[];
}

export function workbook(
  sheets: Record<string, SheetCell[][]>,
  extras: WorkbookExtras = {},
): Uint8Array {
  const formats: (string | number)[] = [0];
  function cell(value: SheetCell, at: string): string {
    if (value === undefined) return '';
    if (typeof value === 'string') return `<c r="${at}" t="inlineStr"><is><t>${value}</t></is></c>`;
    if (typeof value !== 'object')
      return `<c r="${at}" t="${typeof value === 'boolean' ? 'b' : 'n'}"><v>${Number(value)}</v></c>`;
    if ('xml' in value) return value.xml;
    return `<c r="${at}" s="${formats.push(value.format) - 1}"><v>${value.value}</v></c>`;
  }
  const row = (cells: SheetCell[], r: number) =>
    `<row r="${r + 1}" hidden="${extras.hiddenRows?.includes(r + 1) ?? false}">` +
    `${cells.map((value, c) => cell(value, `${'ABCDE'[c]}${r + 1}`)).join('')}</row>`;
  const names = Object.keys(sheets);
  const each = (tag: (name: string, i: number) => string) => names.map(tag).join('');
  const stateOf = (name: string) => (extras.hiddenSheets?.includes(name) ? 'hidden' : 'visible');
  const typeOf = (name: string) =>
    'http://schemas.openxmlformats.org/officeDocument/2006/relationships/' +
    (extras.chartSheets?.includes(name) ? 'chartsheet' : 'worksheet');
  const sheetParts = names.map((name, i) => [
    `${i}.xml`,
    `<worksheet><sheetData>${sheets[name]!.map(row).join('')}</sheetData>${extras.afterData ?? ''}</worksheet>`,
  ]);
  const patterns = formats.map((format, i) =>
    typeof format === 'string' ? `<numFmt numFmtId="${200 + i}" formatCode='${format}'/>` : '',
  );
  const styles = formats.map(
    (format, i) => `<xf numFmtId="${typeof format === 'string' ? 200 + i : format}"/>`,
  );
  const parts = [
    [
      'workbook.xml',
      `<workbook>${extras.settings ?? ''}<sheets>${each((name, i) => `<sheet name="${name}" state="${stateOf(name)}" r:id="r${i}"/>`)}</sheets></workbook>`,
    ],
    [
      '_rels/workbook.xml.rels',
      `<Relationships>${each((name, i) => `<Relationship Id="r${i}" Type="${typeOf(name)}" Target="${i}.xml"/>`)}</Relationships>`,
    ],
    ['sharedStrings.xml', `<sst>${extras.sharedStrings ?? ''}</sst>`],
    [
      'styles.xml',
      `<styleSheet><numFmts>${patterns.join('')}</numFmts><cellXfs>${styles.join('')}</cellXfs></styleSheet>`,
    ],
    ...sheetParts,
  ];
  return zipSync(Object.fromEntries(parts.map(([name, xml]) => [`xl/${name}`, strToU8(xml!)])), {
    level: 0,
  });
}
