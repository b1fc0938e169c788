import { checkFile } from '../../lib/backtest/check';
import { backtestOptionsSchema } from '../../lib/backtest/options';
import { readTable } from '../../lib/backtest/read-table';
import { PANEL_REF, panelProject, panelYaml } from '../support/panel-files';

const outcomes = {
  pay: { fields: { amount: { type: 'number', minimum: 0 }, by: { enum: ['card', 'bank_wire'] } } },
  voucher: { fields: { amount: 'string' } },
  hold: 'Wait',
};
const { catalog } = panelProject(panelYaml({ outcomes }));

const check = (file: string, options = {}) =>
  checkFile(
    { catalog, read: readTable, findFile: () => Promise.resolve(undefined) },
    Buffer.from(file),
    backtestOptionsSchema.parse({ scenarioRef: PANEL_REF, ...options }),
  );

test.each([
  ['n,expected,expected.amount\n1,pay,12.5', {}, { amount: 12.5 }],
  ['n;Expected;Expected amount\n1;Pay;1.200,50 €', {}, { amount: 1200.5 }],
  ['n,expected,Paid\n1,pay,7', { column: 'expected.amount=Paid' }, { amount: 7 }],
  ['{"n": 1, "expected": "pay", "expected.amount": 7}', {}, { amount: 7 }],
  ['n,expected,expected_by\n1,pay,Bank wire', {}, { by: 'bank_wire' }],
  ['n,expected,expected.amount\n1,voucher,007', {}, { amount: '007' }],
  ['n,expected,expected.amount\n1,pay,', {}, undefined],
])("%j is read by its outcome's schema", async (file, options, expectedFields) => {
  const { rows, problems, notes } = await check(file, options);
  expect([rows[0]!.expectedFields, problems, notes]).toEqual([expectedFields, [], []]);
});

test.each([
  ['much', /much/],
  ['-1', /must be >= 0/],
  ['"1,234"', /--decimal/],
])('the expected amount %s is a problem', async (cell, message) => {
  expect((await check(`n,expected,expected.amount\n1,pay,${cell}`)).problems).toEqual([
    { row: 2, column: 'expected.amount', message: expect.stringMatching(message) },
  ]);
});

test('a field that the expected outcome lacks is noted, and not compared', async () => {
  const { rows, notes } = await check('n,expected,expected.amount\n1,hold,0');
  expect(rows[0]!.expectedFields).toBeUndefined();
  expect(notes).toEqual([expect.stringMatching(/not compared: 1, such as row 2/)]);
});
