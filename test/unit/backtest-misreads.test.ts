import { tableReader } from '../support/tables';

const { check, inputsIn, problemsIn, notesOn } = tableReader({
  properties: {
    text: { type: 'string' },
    count: { type: 'integer' },
    tags: { type: 'array' },
    day: { type: 'string', format: 'date' },
    at: { type: 'string', format: 'date-time' },
    time: { type: 'string', format: 'time' },
  },
});

test.each<[string, string, unknown]>([
  ['at', '2027-05-06 07:08:09', '2027-05-06T07:08:09.000Z'],
  ['at', '2027-05-06T07:08', '2027-05-06T07:08:00.000Z'],
  ['at', '2027-05-06', '2027-05-06T00:00:00.000Z'],
  ['at', '2027-05-06T07:08:09+02:00', '2027-05-06T07:08:09+02:00'],
  ['at', '2027-05-06 07:08:09.123456-05', '2027-05-06T07:08:09.123456-05:00'],
  ['at', '5/26/2027 12:05 AM', '2027-05-26T00:05:00.000Z'],
  ['at', '26.05.2027 17:05 UTC', '2027-05-26T17:05:00.000Z'],
  ['at', 'Thursday, May 6th, 2027 at 7\u202fpm', '2027-05-06T19:00:00.000Z'],
  ['day', '6-May-27', '2027-05-06'],
  ['day', '6. März 2027', '2027-03-06'],
  ['day', '5/26/85', '1985-05-26'],
  ['day', '2027年5月6日', '2027-05-06'],
  ['day', '5/5/2027 0:00', '2027-05-05'],
  ['day', '2027-05-06T00:00:00.000Z', '2027-05-06'],
  ['time', '7:08 PM', '19:08:00Z'],
  ['count', '3,400', 3400],
  ['count', '3.400', 3400],
  ['count', '12,000', 12000],
])('the input %s reads %j as %j', async (input, text, value) => {
  expect(await inputsIn(`${input}\n"${text}"`)).toEqual([{ [input]: value }]);
});

test.each([
  ['at\n5/6/2027 7:08', '--dates dmy or --dates mdy'],
  ['at\n2027-05-06 07:08 EST', 'must match format'],
  ['at\n2027-02-30 07:08', 'must match format'],
  ['at\n2027-05-06 07:68', 'must match format'],
  ['day\n2027-05-06 07:08', 'must match format'],
  ['day\n27-05-06', 'must match format'],
  ['count\n12.000', '--decimal'],
  ['count;amount\n3.400;0.5', 'must be integer'],
  ['amount\n1234567890123456.78', 'exactly'],
  ['amount\n1e-999', 'exactly'],
  ['tags\n[9007199254740993]', 'exactly'],
  ['text\n#DIV/0!', 'shows the error'],
  ['text,expected\na,#N/A', 'shows the error'],
  ['text,count,amount\na,1', 'Row 2, column "amount": the row has too few cells'],
  ['text,amount\na,1.5\nb,2\nGrand total,3.5', 'Row 4 holds the totals'],
  ['text;amount\na;1,5\nb;2\nSumme;3,5\nc;1', 'Row 4 holds the totals'],
  ['text,other\na,b\ntext,other\nc,d', 'Row 3 repeats the header'],
  ['{"amount":1}\n{"amount":1e999}', 'Row 2, column "amount": 1e999 cannot be held'],
  ['[{"amount":1},\n{"amount":1,"amount":2}]', 'Row 2, column "amount": duplicate key'],
  ['{"amount":1}\n{"Amount":2}', 'spells the key "Amount"'],
])('%j has the problem %j', async (file, message) => {
  expect(await problemsIn(file)).toEqual([expect.stringContaining(message)]);
});

test.each([
  'count,text\n1,"a\n2,b\n3,"c"\n4,d',
  'count,text\r1,"a\r2,b\r3,c 5" d',
  'count,text\n1,"a\n2,b\n3,5"\n4,d',
  'count,text\n1,"say \\"a\\""',
])('the stray quotes of %j refuse the file', async (file) => {
  await expect(check(file)).rejects.toThrow('Row 2 is not valid CSV');
});

test('harmless quotes are kept, and a quoted value may span lines', async () => {
  const file = 'text,count\n5" nail,1\n"Big" Bob,2\n"a, b" ,3\n"""x""\r\ny",4';
  const texts = (await inputsIn(file)).map(({ text }) => text);
  expect(texts).toEqual(['5" nail', '"Big" Bob', 'a, b', '"x"\r\ny']);
});

test.each([
  ['text,other\na,"b\nc,d"', 'lines that look like rows: 1, such as row 2'],
  ['text,count,other\na,1', 'fewer cells than the header'],
  ['text,amount\na,1\nb,2\nTotal,9', 'look like totals, but are run as cases: 1, such as row 4'],
  ['text,amount\na,1\nb,2\n,3', 'look like totals'],
  ['text,amount\na,1\nb,1\nTotal Energy,2', 'look like totals'],
  ['text\n4.00012E+15', 'last digits'],
  ['at\n2027-05-06 07:08', 'read as UTC'],
  ['day\n6-May-27', 'Two-digit years'],
])('%j is read with the note %j', async (file, note) => {
  expect(await problemsIn(file)).toEqual([]);
  expect(await notesOn(file)).toContain(note);
});

test('text that looks like an error can be written as a text formula', async () => {
  expect(await inputsIn('text\n="#N/A"')).toEqual([{ text: '#N/A' }]);
});

test.each([
  ['text,count\na,1\nb,1\nSum,2', { text: 'Sum', count: 2 }],
  ['text\na\nText', { text: 'Text' }],
  ['text\n#N/A', { text: '#N/A' }],
  ['count,text\n1,"a\n2,b"', { count: 1, text: 'a\n2,b' }],
])('the refusal of %j names the flag that reads it as written', async (file, lastCase) => {
  const messages = await problemsIn(file).catch((error: Error) => [error.message]);
  expect(messages).toEqual([expect.stringContaining('--doubtful keep')]);
  expect((await inputsIn(file, { doubtful: 'keep' })).at(-1)).toEqual(lastCase);
});

test('--use-default accepts rows that end before an input', async () => {
  expect(await inputsIn('text,amount\na', { useDefault: 'amount' })).toEqual([{ text: 'a' }]);
});

test('a JSON document holds a list of cases, alone or under a key', async () => {
  const cases = [{ text: 'a' }, { count: 2 }];
  expect(await inputsIn(JSON.stringify(cases, null, 2))).toEqual(cases);
  expect(await inputsIn(JSON.stringify({ page: 1, cases }))).toEqual(cases);
  await expect(check(JSON.stringify({ count: 2, cases }))).rejects.toThrow('Keep only the list');
});

test.each([
  ['[\n{"count": 1},\n{"count": 2,}\n]', /not valid JSON.* on line 3$/],
  ['// export\n[\n  {\n    "count": 1\n  }\n]', /^Row 1 is not valid JSON/],
])('the broken JSON %j is refused as JSON', async (file, message) => {
  await expect(check(file)).rejects.toThrow(message);
});

test('a long number in a JSON column that is not read keeps its digits in the result', async () => {
  const { problems, rows } = await check('{"text":"a","id":9007199254740993}');
  expect([problems, rows[0]?.cells]).toEqual([[], ['a', '9007199254740993']]);
});

test.each(['ammount', 'Amont', 'amuont', 'amoumt'])(
  'the column %j is a problem until a flag settles it',
  async (header) => {
    const file = `text,${header}\na,5`;
    expect(await problemsIn(file)).toEqual([
      expect.stringContaining(`Column "${header}" feeds no input (did you mean "amount"?)`),
    ]);
    expect(await inputsIn(file, { column: `amount=${header}` })).toEqual([
      { text: 'a', amount: 5 },
    ]);
    expect(await inputsIn(file, { useDefault: 'amount' })).toEqual([{ text: 'a' }]);
  },
);

test.each([
  ...['amount2', 'label', 'expected', 'id', 'account', 'country', 'mount', 'tag', 'date'],
  'amount,ammount',
])('the columns %j are not taken for a misspelt input', async (headers) => {
  expect(await problemsIn(`text,${headers}\na,${headers.replace(/\w+/g, '1')}`)).toEqual([]);
});

test.each([
  ['count\n1.200', 'read as 1200, in column "count": 1, such as row 2'],
  ['count;text\n7;a\n-12,000;b', 'read as 1200, in column "count": 1, such as row 3'],
  ['at\n13/4/2026\n4/13/2026', 'Column "at" mixes dates with the day first'],
  ['amount;text\n0,5;a\n0.5;b', 'Column "amount" mixes decimal points and decimal commas'],
])('the unclear notation of %j gets the note %j', async (file, note) => {
  expect(await problemsIn(file)).toEqual([]);
  expect(await notesOn(file)).toContain(note);
});

test.each([
  ['count\n1.200', { decimal: 'comma' }],
  ['count;amount\n1.200;0,5', {}],
  ['count\n1200', {}],
  ['day\n13/4/2026\n1/4/2026', {}],
])('the clear notation of %j with %j gets no note', async (file, options) => {
  const { problems, notes } = await check(file, options);
  expect([problems, notes]).toEqual([[], [expect.stringContaining('Inputs with no column')]]);
});

test.each([
  ['at', '2026-03-04 10:00 EST'],
  ['at', '2026-03-04 10:68'],
  ['time', '10:00 EST'],
  ['day', 'soon'],
])('the input %s refuses %j with an example that it accepts, and no note', async (input, text) => {
  const { problems, notes } = await check(`${input}\n${text}`);
  expect(notes).toEqual([expect.stringContaining('Inputs with no column')]);
  const example = /write it as ([^,]+)/.exec(problems[0]!.message)![1]!;
  expect(await inputsIn(`${input}\n${example}`)).toHaveLength(1);
});
