import { tableReader, workbook, type SheetCell } from '../support/tables';

const { check, inputsIn, problemsIn, notesOn } = tableReader({
  properties: {
    text: { type: 'string' },
    count: { type: 'integer' },
    day: { type: 'string', format: 'date' },
    at: { type: 'string', format: 'date-time' },
    time: { type: 'string', format: 'time' },
  },
});
const oneCell = (input: string, cell: SheetCell, extras = {}) =>
  workbook({ Cases: [[input], [cell]] }, extras);

test.each<[string, SheetCell, unknown]>([
  ['text', { value: 501, format: '00000' }, '00501'],
  ['text', { value: 5550100123, format: '(000) 000-0000' }, '(555) 010-0123'],
  ['text', { value: 1.1, format: '0.00' }, '1.10'],
  ['text', 123456789012345, '123456789012345'],
  ['text', { value: '9007199254740993', format: 0 }, '9007199254740993'],
  ['text', { value: 45000, format: 'mmm yyyy' }, 'Mar 2023'],
  ['text', { value: 45000, format: 14 }, '2023-03-15'],
  ['text', { value: 0.75, format: 20 }, '18:00'],
  ['text', { value: 1.5, format: '[h]:mm' }, '36:00'],
  ['text', { xml: '<c t="inlineStr"><is><t>&#128512;_x000A_a&amp;b</t></is></c>' }, '😀\na&b'],
  ['text', { xml: '<c t="str"><f>A1</f><v>x</v></c>' }, 'x'],
  ['amount', { value: 1.256, format: '"$"0.0' }, 1.256],
  ['amount', { value: 0.07, format: 9 }, 0.07],
  ['day', { value: 45000.6, format: 14 }, '2023-03-15'],
  ['day', { value: 59, format: 14 }, '1900-02-28'],
  ['at', { value: 45000, format: 22 }, '2023-03-15T00:00:00.000Z'],
  ['at', { value: '45000.083333', format: 22 }, '2023-03-15T02:00:00.000Z'],
  ['at', { value: 45000 + 250 / 86_400_000, format: 22 }, '2023-03-15T00:00:00.250Z'],
  ['at', { xml: '<c t="d"><v>2023-03-15T08:10:00</v></c>' }, '2023-03-15T08:10:00.000Z'],
  ['time', { value: 1 / 3, format: 20 }, '08:00:00Z'],
])('the input %s reads %j as %j', async (input, cell, value) => {
  expect(await inputsIn(oneCell(input, cell))).toEqual([{ [input]: value }]);
});

test('every minute of a day is exact', async () => {
  const minutes = Array.from({ length: 1440 }, (_, i) => i);
  const rows = minutes.map((i) => [{ value: (45000 + i / 1440).toPrecision(16), format: 22 }]);
  expect(await inputsIn(workbook({ Cases: [['at'], ...rows] }))).toEqual(
    minutes.map((i) => ({ at: new Date(Date.UTC(2023, 2, 15, 0, i)).toISOString() })),
  );
});

test.each(['1', 'true'])('date1904="%s" moves the dates', async (flag) => {
  const settings = `<workbookPr date1904="${flag}"/>`;
  const file = oneCell('day', { value: 366, format: 14 }, { settings });
  expect(await inputsIn(file)).toEqual([{ day: '1905-01-01' }]);
});

test('rich text is joined, without its phonetic guide', async () => {
  const sharedStrings = '<si><r><t>山田 </t></r><r><t>太郎</t></r><rPh><t>ヤマダ</t></rPh></si>';
  const file = oneCell('text', { xml: '<c t="s"><v>0</v></c>' }, { sharedStrings });
  expect(await inputsIn(file)).toEqual([{ text: '山田 太郎' }]);
});

test('--percent points also applies to a number that is shown as a percentage', async () => {
  const file = oneCell('amount', { value: 0.07, format: 9 });
  expect(await inputsIn(file, { percent: 'points' })).toEqual([{ amount: 7 }]);
});

test.each<[string, SheetCell, string]>([
  ['amount', { xml: '<c><f>2*3</f><v/></c>' }, 'has not been calculated'],
  ['text', { xml: '<c t="str"><f>A1</f></c>' }, 'has not been calculated'],
  ['amount', { xml: '<c><f>2*3</f><v>0</v></c>' }, 'has not been calculated'],
  ['text', { xml: '<c t="e"><v>#N/A</v></c>' }, 'shows the error #N/A'],
  ['text', 4000123412341230, 'may have lost its last digits'],
  ['amount', { value: '9007199254740993', format: 0 }, 'exactly'],
  ['amount', { value: 45000, format: 14 }, 'must be a number'],
  ['day', { value: 60, format: 14 }, "no date's number"],
])('the input %s refuses %j', async (input, cell, message) => {
  const file = oneCell(input, cell, { settings: '<calcPr fullCalcOnLoad="1"/>' });
  expect(await problemsIn(file)).toEqual([expect.stringContaining(message)]);
});

test('an error in a column that is not read is only repeated in the result', async () => {
  const cells = [{ value: 7, format: '000' }, { xml: '<c t="e"><v>#REF!</v></c>' }];
  const { problems, rows } = await check(workbook({ Cases: [['text', 'other'], cells] }));
  expect([problems, rows[0]?.cells]).toEqual([[], ['007', '#REF!']]);
});

test('a merged cell holds for each of its rows, but not for each of its columns', async () => {
  const merged = (ref: string) =>
    workbook(
      { Cases: [['text', 'count'], ['a'], [undefined, 2]] },
      { afterData: `<mergeCells><mergeCell ref="${ref}"/></mergeCells>` },
    );
  expect(await inputsIn(merged('A2:A3'))).toEqual([{ text: 'a' }, { text: 'a', count: 2 }]);
  expect(await problemsIn(merged('A2:B2'))).toEqual([
    expect.stringMatching(/^Row 2, column "count": .*merged cell A2:B2/),
  ]);
});

test('a hidden sheet is read only by name, and a chart sheet never', async () => {
  const sheets = {
    Chart: [],
    Old: [
      ['text', 'count'],
      ['old', 1],
    ],
    Cases: [['text'], ['new']],
  };
  const file = workbook(sheets, { hiddenSheets: ['Old'], chartSheets: ['Chart'] });
  expect(await inputsIn(file)).toEqual([{ text: 'new' }]);
  expect(await notesOn(file)).toContain('"Old" (hidden)');
  expect(await inputsIn(file, { sheet: 'Old' })).toEqual([{ text: 'old', count: 1 }]);
  await expect(check(workbook(sheets, { hiddenSheets: ['Old', 'Cases'] }))).rejects.toThrow(
    'No visible sheet has the inputs',
  );
});

test('hidden rows and columns are read, with a note', async () => {
  const extras = { hiddenRows: [2], afterData: '<cols><col min="1" max="1" hidden="1"/></cols>' };
  const file = oneCell('text', 'a', extras);
  expect(await inputsIn(file)).toEqual([{ text: 'a' }]);
  expect(await notesOn(file)).toMatch(/Hidden or filtered rows.*row 2.\nHidden columns.*"text"/);
});
