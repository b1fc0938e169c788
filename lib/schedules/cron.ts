import { CronExpressionParser } from 'cron-parser';
import { messageOf } from '../util/errors';
import { expandCronFields } from './cron-fields';

const SHORTHANDS = new Map([
  ['@hourly', '0 * * * *'],
  ['@daily', '0 0 * * *'],
  ['@midnight', '0 0 * * *'],
  ['@weekly', '0 0 * * 0'],
  ['@monthly', '0 0 1 * *'],
  ['@yearly', '0 0 1 1 *'],
  ['@annually', '0 0 1 1 *'],
]);
const NAMES = /jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|sun|mon|tue|wed|thu|fri|sat/gi;
const DAY_MS = 86_400_000;
/** The largest daylight saving shift of any time zone. */
const MAX_DST_SHIFT_MS = 2 * 3_600_000;

const fieldsOf = (cron: string): string[] =>
  (SHORTHANDS.get(cron.toLowerCase()) ?? cron).split(/\s+/);
const expand = (cron: string): string => expandCronFields(fieldsOf(cron)).join(' ');

/** Returns why `cron` is invalid, or undefined if it is valid. */
export function cronProblem(cron: string): string | undefined {
  // A sixth field means seconds to some programs and the year to others.
  if (fieldsOf(cron).length !== 5) {
    return (
      'must have five fields (minute, hour, day of month, month, day of week), such as ' +
      `"0 9 * * MON-FRI", or be one of ${[...SHORTHANDS.keys()].join(', ')}`
    );
  }
  const expanded = expand(cron);
  if (/[^\d\s*?,/-]/.test(expanded.replace(NAMES, ''))) {
    return 'may hold only numbers, names such as MON or JAN, and the signs * , - /';
  }
  try {
    const expression = CronExpressionParser.parse(expanded, { tz: 'UTC' });
    return expression.hasNext() ? undefined : 'names a day that never comes';
  } catch (error) {
    return `is not valid: ${messageOf(error)}`;
  }
}

/**
 * Converts to Temporal's cron expressions. Given both a day of the month and a day of the week,
 * cron fires when either matches and Temporal only when both do, so that case becomes two
 * expressions.
 */
export function toTemporalCrons(cron: string): string[] {
  const { minute, hour, dayOfMonth, month, dayOfWeek } = CronExpressionParser.parse(
    expand(cron),
  ).fields;
  const weekdays = [...new Set(dayOfWeek.values.map((day) => Number(day) % 7))].join();
  const days = dayOfMonth.values.join();
  const cronFor = (day: string, weekday: string): string =>
    [minute.values.join(), hour.values.join(), day, month.values.join(), weekday].join(' ');
  if (dayOfMonth.isWildcard) return [cronFor('*', weekdays)];
  return dayOfWeek.isWildcard ? [cronFor(days, '*')] : [cronFor(days, '*'), cronFor('*', weekdays)];
}

/**
 * The first `count` firing times after `after`. Follows the wall clock, as Temporal does: a time
 * that daylight saving skips does not fire, and a repeated time fires twice.
 */
export function cronTimes(cron: string, timeZone: string, after: number, count: number): number[] {
  const offsetAt = utcOffsetLookup(timeZone);
  const currentDate = after + offsetAt(after) - MAX_DST_SHIFT_MS;
  const wallClock = CronExpressionParser.parse(expand(cron), { tz: 'UTC', currentDate });
  const times: number[] = [];
  // Bounded, because daylight saving may skip every time that the expression matches.
  const horizon = after + count * 12 * 366 * DAY_MS;
  let stopAt = horizon;
  for (let wall = wallClock.next().getTime(); wall <= stopAt; wall = wallClock.next().getTime()) {
    for (const offset of new Set([offsetAt(wall - DAY_MS), offsetAt(wall + DAY_MS)])) {
      const time = wall - offset;
      if (time > after && offsetAt(time) === offset) times.push(time);
    }
    // In a repeated hour, a later wall-clock time can be an earlier instant.
    if (times.length >= count) stopAt = Math.min(stopAt, wall + MAX_DST_SHIFT_MS);
  }
  return times.sort((a, b) => a - b).slice(0, count);
}

/** Returns a function that gives the zone's UTC offset at a time, in milliseconds. */
function utcOffsetLookup(timeZone: string): (time: number) => number {
  const format = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  return (time) => {
    const [, sign, hours = 0, minutes = 0] = /([+-])(\d\d):(\d\d)/.exec(format.format(time)) ?? [];
    return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
  };
}
