import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { numberReadings } from '../../lib/backtest/notation';
import { MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES } from '../../lib/backtest/options';
import { resultHeader, resultLines } from '../../lib/backtest/result-csv';
import { estimatePace } from '../../lib/backtest/summary';
import type { BacktestListing } from '../../lib/records/backtest';
import { tableReader, workbook } from '../support/tables';

const properties = {
  customerName: { type: 'string' },
  amount: { type: 'number', minimum: -1000 },
  isVip: { type: 'boolean', title: 'VIP customer' },
  due: { type: 'string', format: 'date' },
  tier: { enum: ['gold', 'top_tier'] },
  address: { type: 'object', properties: { floor: { type: 'integer' } } },
};
const { check, inputsIn, problemsIn } = tableReader({ properties, required: ['amount'] });

const CLEAN = 'customerName,amount,isVip\nZoë’s café,1234.5,true\n007,0.3,false\n';
const CASES = [
  { customerName: 'Zoë’s café', amount: 1234.5, isVip: true },
  { customerName: '007', amount: 0.3, isVip: false },
];
const SHEET = [
  ['Cases, May'],
  [],
  ['Customer name', 'Amount', 'VIP customer'],
  ['Zoë’s café', 1234.5, true],
  ['007', 0.1 + 0.2, 0],
];

test.each<[string, string | Uint8Array]>([
  ['nothing odd', CLEAN],
  ['a byte-order mark and mixed line ends', `\uFEFF${CLEAN.replace('\n', '\r\n')}`],
  ['UTF-16 and tabs', iconv.encode(CLEAN.replaceAll(',', '\t'), 'utf-16le', { addBOM: true })],
  ['Windows-1252', iconv.encode(CLEAN, 'windows-1252')],
  ['German notation', 'sep=;\ncustomerName;amount;isVip\nZoë’s café;1.234,50 €;WAHR\n007;0,3;nein'],
  [
    'thousands separators',
    'customerName, amount, isVip\nZoë’s café, "$1,234.50", yes\n="007", .3, 0',
  ],
  [
    'a title, empty rows and other headers',
    'Cases, May; all\n\n CUSTOMER_NAME ,x,Amount,VIP customer\nZoë’s café,,1234.5,TRUE\n,,,\n007,y,0.3,No,\n',
  ],
  ['JSON Lines', CASES.map((each) => JSON.stringify(each)).join('\r\n\r\n')],
  ['XLSX and a cover sheet', workbook({ About: [['Read me']], Cases: SHEET })],
])('a file with %s gives the same inputs', async (_, file) => {
  expect(await inputsIn(file)).toEqual(CASES);
});

test('any amount, as any of these locales writes it, is read back', () => {
  const locales = {
    'en-US': 'point',
    'en-IN': 'point',
    'de-CH': 'point',
    de: 'comma',
    fr: 'comma',
    sv: 'comma',
  };
  const written = fc.property(
    fc.integer(),
    fc.constantFrom(...Object.entries(locales)),
    (cents, [locale, mark]) => {
      expect(numberReadings((cents / 100).toLocaleString(locale)).get(mark)).toBe(cents / 100);
    },
  );
  fc.assert(written, { seed: 1 });
});

test.each([
  [
    'amount\n"1,234"',
    'Row 2, column "amount": "1,234" could mean 1234 or 1.234; settle it with --decimal point or --decimal comma',
    { decimal: 'comma' },
    { amount: 1.234 },
  ],
  [
    'amount\n\n1.1%',
    'Row 3, column "amount": "1.1%" could mean 0.011 or 1.1; settle it with --percent fraction or --percent points',
    { percent: 'fraction' },
    { amount: 0.011 },
  ],
  [
    'amount,Due\n1,01/02/2026',
    'Row 2, column "Due": "01/02/2026" could mean 2026-02-01 or 2026-01-02; settle it with --dates dmy or --dates mdy',
    { dates: 'mdy' },
    { amount: 1, due: '2026-01-02' },
  ],
  [
    'amont,isVip\n5,1',
    'The required input "amount" has no column. Name one with --column "amount=amont", or allow its default with --use-default amount.',
    { column: 'amount=amont' },
    { amount: 5, isVip: true },
  ],
  [
    'amount,isVip\n,1',
    'Row 2, column "amount": it is empty, but required; fill it in, or allow its default with --use-default amount',
    { useDefault: 'amount' },
    { isVip: true },
  ],
])('%j is refused until a flag resolves it', async (file, message, flag, inputs) => {
  expect(await problemsIn(file)).toEqual([message]);
  expect(await inputsIn(file, flag)).toEqual([inputs]);
});

test('other cells determine the notation, unless they contradict each other', async () => {
  expect(await inputsIn('amount;due\n1.234;1.2.2026\n0,5;31.1.2026')).toEqual([
    { amount: 1234, due: '2026-02-01' },
    { amount: 0.5, due: '2026-01-31' },
  ]);
  expect(await problemsIn('amount;x\n1.234\n0,5\n0.5')).toEqual([
    expect.stringMatching(/^Row 2.*--decimal/),
  ]);
});

test('every bad row is named, with its column', async () => {
  expect(await problemsIn('Amount,tier\nn/a,gold\n$1,gold\n-5000,gold\n€2,tin')).toEqual([
    'Column "Amount" mixes the currencies $ and €.',
    expect.stringMatching(/^Row 2, column "Amount": .*must be a number.*"n\/a"/),
    expect.stringMatching(/^Row 4, column "Amount": .*>= -1000/),
    expect.stringMatching(/^Row 5, column "tier": .*one of "gold", "top_tier"/),
  ]);
});

test('choices, labels and nested inputs are matched however they are spelled', async () => {
  const { rows, notes } = await check(
    'amount,tier,Address floor,__proto__,Expected\n1,Top Tier,3,x,Step-up\n1,,,,aprove',
  );
  expect(rows[0]).toMatchObject({
    expected: 'step_up',
    cells: ['1', 'Top Tier', '3', 'x', 'Step-up'],
  });
  expect(rows[0]!.inputs).toEqual({ amount: 1, tier: 'top_tier', address: { floor: 3 } });
  expect(notes).toEqual([
    'Inputs with no column, left to their defaults: customerName, isVip, due.',
    'Columns that feed no input, kept in the result: "__proto__".',
    expect.stringContaining('"aprove" in row 3'),
  ]);
});

function claimingToBeHuge(zip: Uint8Array): Buffer {
  const bytes = Buffer.from(zip);
  bytes.writeUInt32LE(MAX_UNPACKED_BYTES, bytes.indexOf('PK\x01\x02') + 24);
  return bytes;
}

const DEEPLY_NESTED = '['.repeat(20_000) + ']'.repeat(20_000);

test('a cell whose JSON nests too deeply is a problem of its row', async () => {
  expect(await problemsIn(`amount,address\n1,"{""floor"":${DEEPLY_NESTED}}"`)).toEqual([
    'Row 2, column "address": input "address" nests more than 64 levels deep',
  ]);
});

test.each<[string, string | Uint8Array]>([
  ['Row 3 has 3 cells, but the header has 2', 'amount,isVip\n1,1\n1,200,1'],
  ['Row 3 is not valid CSV', 'amount,customerName\n1,a\n2,"b\n3,c'],
  ['Row 2 is not valid JSON', '{"amount":1}\n{"amount":'],
  ['Row 1 is not valid JSON', '# cases\n{"amount":1,"isVip":true}'],
  ['could each be "amount"', 'Amount,AMOUNT\n1,2'],
  ['No column is named as an input', 'a,b\n1,2'],
  ['no rows of data', 'amount\n\n'],
  [`the limit is ${MAX_ROWS}`, `amount${'\n1'.repeat(MAX_ROWS + 1)}`],
  [`the limit is ${MAX_COLUMNS}`, `amount${',x'.repeat(MAX_COLUMNS)}\n1`],
  ['Row 1 nests more than 64 levels', `{"amount":1,"address":${DEEPLY_NESTED}}`],
  ['--encoding', iconv.encode('amount,customerName\n1,Иванов', 'windows-1251')],
  ['Choose one with --sheet', workbook({ May: SHEET, June: SHEET })],
  ['not a readable XLSX', workbook({ May: SHEET }).subarray(0, 200)],
  ['Unpacked, the workbook has', claimingToBeHuge(workbook({ May: SHEET }))],
])('a file is refused with "%s"', async (message, file) => {
  await expect(check(file)).rejects.toThrow(message);
});

test('--sheet and --encoding choose what cannot be detected', async () => {
  expect(
    await inputsIn(workbook({ May: SHEET.slice(0, 4), June: SHEET }), { sheet: 'June' }),
  ).toEqual(CASES);
  const cyrillic = iconv.encode('amount,customerName\n1,Иванов', 'windows-1251');
  expect(await inputsIn(cyrillic, { encoding: 'windows-1251' })).toEqual([
    { amount: 1, customerName: 'Иванов' },
  ]);
});

test('no cell of a result becomes a formula, and negative numbers stay numbers', () => {
  const backtest = {
    templates: ['default'],
    columns: ['=a', 'error', 'c'].map((header) => ({ header })),
  };
  const result = { templateId: 'default', status: 'completed' as const, disagrees: false };
  const results = [{ ...result, decision: '@x', reasons: ['+1', 'a\nb'], runId: 'id' }];
  const csv =
    resultHeader(backtest as BacktestListing) +
    resultLines(backtest as BacktestListing, [
      { row: 2, cells: ['-1+1', '-1.50', 'é;"'], results, flips: false },
    ]);
  expect(csv[0]).toBe('\uFEFF');
  expect(parse(csv, { bom: true })).toEqual([
    ["'=a", 'error (input)', 'c', 'decision', 'reasons', 'runId', 'error'],
    ["'-1+1", '-1.50', 'é;"', "'@x", "'+1 | a\nb", 'id', ''],
  ]);
});

test('the time left follows from the rate, once a run has ended', () => {
  expect(estimatePace([9000, 7000, 6000], 10, 10_000)).toEqual({
    runsPerSecond: 0.5,
    secondsLeft: 20,
  });
  expect(estimatePace([6000], 10, 10_000)).toEqual({ runsPerSecond: null, secondsLeft: null });
});
