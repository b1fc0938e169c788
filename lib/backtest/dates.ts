// Parses dates and times as spreadsheets spell them.
import type { Readings } from './notation';

export const DATE_FORMATS = ['date', 'date-time', 'time'] as const;
export type DateFormat = (typeof DATE_FORMATS)[number];

export const DATE_EXAMPLES: Record<DateFormat, string> = {
  date: '2026-03-04',
  'date-time': '2026-03-04 10:00 -05:00, or with no offset for UTC',
  time: '10:00 -05:00, or with no offset for UTC',
};

type DateParts = [year?: string, month?: string, day?: string];

const MAX_LENGTH = 80;
/** Spreadsheets read a two-digit year below this as 20xx, and any other as 19xx. */
const CENTURY_PIVOT = 30;
const LANGUAGES = ['en', 'de', 'fr', 'es', 'it', 'nl', 'pt'];
const TIME =
  /(?:^|,? (?:at )?|(?<=\d)T)(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)? ?(?:([ap])\.? ?m\.?)? ?(Z|UTC|GMT)? ?(?:([-+]\d\d)(?::?(\d\d))?)?$/i;
const RFC_3339_TIME = /(^|^\d{4}-\d\d-\d\dT)\d\d:\d\d:\d\d(\.\d+)?(Z|[-+]\d\d:\d\d)$/;

const pad = (part = '0'): string => part.padStart(2, '0');

let monthNames: [name: string, month: number][] | undefined;

/** The month whose name starts with `word`, if there is only one. */
function monthOf(word: string): string | undefined {
  monthNames ??= LANGUAGES.flatMap((language) => {
    const names = new Intl.DateTimeFormat(language, { month: 'long', timeZone: 'UTC' });
    return Array.from({ length: 12 }, (_, i): [string, number] => [
      names.format(Date.UTC(2000, i)).toLowerCase(),
      i + 1,
    ]);
  });
  const start = word.toLowerCase().replace(/^mrz$/, 'märz').replace(/^mrt$/, 'maart');
  const months = new Set(monthNames.flatMap(([name, i]) => (name.startsWith(start) ? i : [])));
  return months.size === 1 ? [...months].join() : undefined;
}

/** The parts of a date that has only one order. */
function fixedOrderParts(text: string): DateParts | undefined {
  const yearFirst =
    /^(\d{4})[-./年년] ?(\d\d?)[-./月월] ?(\d\d?)[.日일]?$/.exec(text) ??
    /^(\d{4})(\d\d)(\d\d)$/.exec(text);
  if (yearFirst) return [yearFirst[1], yearFirst[2], yearFirst[3]];
  const words = text.replace(/(?<=\d)(st|nd|rd|th|er)\b| (de|of)(?= )/gi, '');
  // A weekday may come first.
  const { day, month, year } =
    (
      /^(?:\p{L}+\.?,? )?(?<day>\d\d?)[-./ ]*(?<month>\p{L}{3,})[-./, ]*(?<year>\d{4}|\d\d)$/u.exec(
        words,
      ) ??
      /^(?:\p{L}+\.?,? )?(?<month>\p{L}{3,})[-./ ]+(?<day>\d\d?)[-/, ]+(?<year>\d{4}|\d\d)$/u.exec(
        words,
      ) ??
      /^(?<year>\d{4})[-/ ](?<month>\p{L}{3,})[-/ ](?<day>\d\d?)$/u.exec(words)
    )?.groups ?? {};
  return month ? [year, monthOf(month), day] : undefined;
}

function isoDate([year, month, day]: DateParts): string | undefined {
  if (!year || !month || !day) return undefined;
  const century = year.length > 2 ? '' : Number(year) < CENTURY_PIVOT ? '20' : '19';
  const iso = `${century}${year}-${pad(month)}-${pad(day)}`;
  return new Date(iso).toJSON()?.startsWith(iso) ? iso : undefined;
}

function dayReadings(text: string): Readings<string> {
  // 26-03-04 is not read, because its year may as well come first.
  const [, first, second, year] =
    /^(\d\d?)[-./] ?(\d\d?)[-./] ?(\d{4})$/.exec(text) ??
    /^(\d\d?)[./](\d\d?)[./](\d\d)$/.exec(text) ??
    [];
  const fixed = fixedOrderParts(text);
  const dates = {
    dmy: isoDate(fixed ?? [year, second, first]),
    mdy: isoDate(fixed ?? [year, first, second]),
  };
  return new Map(Object.entries(dates).flatMap(([order, iso]) => (iso ? [[order, iso]] : [])));
}

interface SplitText {
  day: string;
  /** As `hh:mm:ss`. Undefined if the text has no valid time, which then stays in `day`. */
  time?: string;
  fraction?: string;
  zone?: string;
}

function splitTime(rawText: string): SplitText {
  const text = rawText.length > MAX_LENGTH ? '' : rawText.normalize('NFKC').replace(/\s+/g, ' ');
  const match = TIME.exec(text);
  const [, hourText, minute, second, fraction, half, utc, offsetHours, offsetMinutes] = match ?? [];
  const hour = Number(hourText);
  if (!match || !(minute ?? half) || hour > (half ? 12 : 23)) return { day: text };
  const hour24 = half ? (hour % 12) + (/p/i.test(half) ? 12 : 0) : hour;
  return {
    day: text.slice(0, match.index),
    time: `${pad(String(hour24))}:${pad(minute)}:${pad(second)}`,
    fraction,
    zone: offsetHours ? `${offsetHours}:${pad(offsetMinutes)}` : utc && 'Z',
  };
}

/** Keyed by date order: `dmy` or `mdy`. The values are RFC 3339 text, in UTC if no zone is given. */
export function dateReadings(text: string, format: DateFormat): Readings<string> {
  // No reading leaves the text as it is, for the schema to check.
  if (format !== 'date' && RFC_3339_TIME.test(text)) return new Map();
  const { day, time, fraction = '', zone = 'Z' } = splitTime(text);
  if (format === 'time') {
    const value = `${time}${fraction && `.${fraction}`}${zone}`;
    return new Map(time && !day ? ['dmy', 'mdy'].map((order) => [order, value]) : []);
  }
  const days = dayReadings(day);
  if (format === 'date')
    return /[1-9]/.test(`${time}${fraction}`) ? new Map<string, string>() : days;
  const suffix = `T${time ?? '00:00:00'}.${fraction.padEnd(3, '0')}${zone}`;
  return new Map([...days].map(([order, iso]) => [order, iso + suffix]));
}

/** What `dateReadings` has to assume about `text`, for a note. */
export function dateAssumptions(text: string, format: DateFormat): string[] {
  if (dateReadings(text, format).size === 0) return [];
  const { day, zone } = splitTime(text);
  const hasShortYear = day !== '' && !/\d{4}/.test(day);
  return [
    ...(format !== 'date' && !zone ? ['Times with no zone, read as UTC'] : []),
    ...(hasShortYear ? ['Two-digit years, read as 1930 to 2029'] : []),
  ];
}
