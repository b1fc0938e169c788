import { cronProblem, toTemporalCrons } from '../../lib/schedules/cron';
import { nextRunTimes, timingSchema } from '../../lib/schedules/timing';

const timesOf = (timing: object, after: string, count: number) =>
  nextRunTimes(timingSchema.parse(timing), Date.parse(after), count).map((time) =>
    new Date(time).toISOString().slice(5, 16),
  );

test.each([
  ['0 0 9 * * *', /five fields/],
  ['@every 5m', /five fields/],
  ['', /five fields/],
  ['0 0 L * *', /may hold only/],
  ['0 0 * * MON#2', /may hold only/],
  ['H * * * *', /may hold only/],
  ['0 24 * * *', /24.*0-23/],
  ['0 0 * * 8-2', /not valid/],
  ['0 0 * * JAN', /not valid/],
  ['0 0 * * MON,', /not valid/],
  ['*/0 * * * *', /not valid/],
  ['0 0 30 2 *', /day/],
  ['0 0 31 2,4 *', /day/],
])('the cron expression %j is refused', (cron, message) => {
  expect(cronProblem(cron)).toMatch(message);
});

test.each(['15', '1.5h', '15 minutes', '-1m', '0s', '367d', '9'.repeat(400) + 's'])(
  'the interval %j is refused',
  (every) => expect(timingSchema.safeParse({ every }).success).toBe(false),
);

test.each([
  ['0 9 * * SAT-SUN', '0 9 * * 0,6'],
  ['0 9 * * 7', '0 9 * * 0'],
  ['0 9 * * 5-7', '0 9 * * 0,5,6'],
  ['0 9 * * 7-2', '0 9 * * 0,1,2'],
  ['0 9 * * fri-tue/2', '0 9 * * 0,2,5'],
  ['0 9 * * Monday-Wednesday,TUES,0,7', '0 9 * * 0,1,2,3'],
  ['0 9 * * */2', '0 9 * * 0,2,4,6'],
  ['50-10/10 22-1 * * 1', '0,10,50 0,1,22,23 * * 1'],
  ['5/20,25 0 30-2 * ?', '5,25,45 0 1,2,30,31 * *'],
  ['@Annually', '0 0 1 * *'],
])('%j fires as %j', (cron, expected) => {
  expect(cronProblem(cron)).toBeUndefined();
  const withoutMonths = toTemporalCrons(cron).map((each) =>
    each.replace(/^((?:\S+ ){3})\S+/, '$1*'),
  );
  expect(withoutMonths).toEqual([expected]);
});

test('a range of months wraps around the new year', () => {
  expect(timesOf({ cron: '0 0 1 DEC-FEB *' }, '2026-01-15T00:00Z', 3)).toEqual([
    ...['02-01T00:00', '12-01T00:00', '01-01T00:00'],
  ]);
});

test.each(['BST', 'ist', 'PST', 'CST', 'CEST', 'SystemV/EST5', '+02:00', 'UTC+2', 'Local', ''])(
  'the time zone %j is refused',
  (timezone) => {
    const { error } = timingSchema.safeParse({ cron: '@daily', timezone });
    expect(error?.issues[0]?.message).toMatch(/unknown time zone.*most abbreviations are not IANA/);
  },
);

test.each([
  ['utc', '09:00'],
  ['EST', '14:00'],
  ['MST', '16:00'],
  ['HST', '19:00'],
  ['CET', '07:00'],
  ['GB', '08:00'],
  ['asia/kolkata', '03:30'],
  ['Etc/GMT+5', '14:00'],
])('nine in the time zone %j is %s in July', (timezone, time) => {
  expect(timesOf({ cron: '0 9 * * *', timezone }, '2026-07-01T00:00Z', 1)).toEqual([
    `07-01T${time}`,
  ]);
});

test('an interval adds its parts, and does not count from now', () => {
  expect(timesOf({ every: '1h30m' }, '2026-04-14T01:30Z', 2)).toEqual([
    '04-14T03:00',
    '04-14T04:30',
  ]);
});

test('a day of the month and a day of the week each fire', () => {
  expect(timesOf({ cron: '0 0 13 * 7' }, '2026-04-11T00:00Z', 3)).toEqual([
    ...['04-12T00:00', '04-13T00:00', '04-19T00:00'],
  ]);
});

test('a time that daylight saving skips does not fire, and one that it repeats fires twice', () => {
  const timezone = 'America/New_York';
  expect(timesOf({ cron: '30 2 * * *', timezone }, '2026-03-08T00:00Z', 1)).toEqual([
    '03-09T06:30',
  ]);
  expect(timesOf({ cron: '0,30 1 * * *', timezone }, '2026-11-01T05:15Z', 3)).toEqual([
    ...['11-01T05:30', '11-01T06:00', '11-01T06:30'],
  ]);
});
