import { z } from 'zod';
import { booleanParam, enumList, lowerCaseList, timestampParam } from '../../api/http/params';
import { createQueryReader } from '../../api/http/query';

const read = createQueryReader(
  z
    .object({
      status: enumList(['completed', 'failed']),
      type: lowerCaseList,
      sortBy: z.enum(['createdAt', 'updatedAt']).default('createdAt'),
      column: z.union([z.string().transform((one) => [one]), z.array(z.string())]),
      search: z.string(),
      range: z.string(),
      to: timestampParam,
      createdAfter: timestampParam,
      includeArchived: booleanParam,
    })
    .partial(),
);

test.each([
  [{ status: 'COMPLETED' }, { status: ['completed'] }],
  [{ status: ['Failed', '', 'completed, FAILED'] }, { status: ['failed', 'completed', 'failed'] }],
  [{ type: ['RUN.COMPLETED', 'run.failed'] }, { type: ['run.completed', 'run.failed'] }],
  [{ sortBy: ['UPDATEDAT', 'updatedAt'] }, { sortBy: 'updatedAt' }],
  [{ column: ['a=B, C', 'd=E'] }, { column: ['a=B, C', 'd=E'] }],
  [{ search: 'Two, Words' }, { search: 'Two, Words' }],
  [{ includeArchived: 'TRUE' }, { includeArchived: true }],
])('%j is read as %j', (query, expected) => {
  expect(read(query)).toEqual({ sortBy: 'createdAt', ...expected });
});

test('a value that is not allowed, and two values for one, are refused', () => {
  expect(() => read({ status: ['failed', 'done'] })).toThrow(/status.*"completed"\|"failed"/);
  expect(() => read({ search: ['a', 'b'] })).toThrow('query.search: takes one value');
});

test.each([
  ['stauts', 'status'],
  ['Status', 'status'],
  ['status[]', 'status'],
  ['tpye', 'type'],
  ['types', 'type'],
  ['created_after', 'createdAfter'],
  ['TO', 'to'],
])('the name %j is refused as a misspelling of %j', (name, meant) => {
  expect(() => read({ [name]: 'x' })).toThrow(
    `query.${name}: unknown parameter (did you mean "${meant}"?)`,
  );
});

test.each(['includeSandbox', '_', '_t', 'ts', 'time', 'page', 'updatedAfter', 'constructor'])(
  'the unknown name %j is ignored',
  (name) => expect(read({ [name]: ['x', 'y'] })).toEqual({ sortBy: 'createdAt' }),
);

test.each([
  '2026-04-14T12:00:00+02:00',
  '2026-04-14T12:00:00 02:00',
  '2026-04-14T15:30:00.000 0530',
  '2026-04-14T12:00 02',
  '2026-04-14 12:00:00 02',
  '2026-04-14 12:00:00  02:00',
  '2026-04-14T05:00:00-0500',
  '2026-04-14t10:00:00z',
  '2026-04-14 10:00',
])('the time %j is ten in UTC', (to) => {
  expect(read({ to })).toMatchObject({ to: Date.UTC(2026, 3, 14, 10) });
});

test.each([
  '2026-02-30T10:00:00 02:00',
  '2026-04-14T10:00:00 25:00',
  '2026-04-14T10:00Z 02:00',
  '1',
])('the time %j is refused', (to) =>
  expect(() => read({ to })).toThrow('query.to: must be an ISO 8601 time'),
);
