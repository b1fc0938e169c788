import { withoutDirectionControls } from '../../lib/run/direction-controls';

export const NONE = '–';

/** Turns an identifier such as `deviceTrustScore`, `step_up` or `STEP-UP` into sentence case. */
export function humanize(name: string): string {
  const words = name
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .replace(/[_-]+|(?<=[a-z])\.(?=[a-z])/g, ' ')
    .toLowerCase()
    .replace(/\b(id|url|ttl|vip|api)\b/g, (word) => word.toUpperCase());
  return words.charAt(0).toUpperCase() + words.slice(1);
}

export function formatDuration(ms?: number | null): string {
  if (ms === undefined || ms === null) return NONE;
  if (ms < 1000) return `${Math.round(ms)} ms`;
  if (ms < 60_000) return `${Number((ms / 1000).toFixed(ms < 10_000 ? 2 : 1))} s`;
  const seconds = Math.round(ms / 1000);
  const [large, small] =
    seconds < 3600
      ? [`${Math.floor(seconds / 60)} min`, `${seconds % 60} s`]
      : [`${Math.floor(seconds / 3600)} h`, `${Math.floor((seconds % 3600) / 60)} min`];
  return small.startsWith('0') ? large : `${large} ${small}`;
}

export const formatNumber = (value: number): string => value.toLocaleString();

export const pluralize = (count: number, noun: string): string =>
  `${formatNumber(count)} ${noun}${count === 1 ? '' : 's'}`;

export const formatPercent = (fraction?: number): string =>
  fraction === undefined ? NONE : `${Number((fraction * 100).toFixed(1))}%`;

export const shortId = (id: string): string => id.slice(0, 8);

export function formatDateTime(
  time: string | number,
  options?: Intl.DateTimeFormatOptions,
): string {
  const date = new Date(time);
  return date.toLocaleString(undefined, {
    year: date.getFullYear() === new Date().getFullYear() ? undefined : 'numeric',
    month: 'short',
    day: 'numeric',
    hour: '2-digit',
    minute: '2-digit',
    second: '2-digit',
    hourCycle: 'h23',
    ...options,
  });
}

export const formatJson = (value: unknown): string => JSON.stringify(value, null, 2);

/** Formats any JSON value on one line. */
export function formatValue(value: unknown): string {
  if (typeof value === 'boolean') return value ? 'Yes' : 'No';
  if (typeof value === 'string') return withoutDirectionControls(value);
  if (Array.isArray(value)) return value.map(formatValue).join(', ') || 'None';
  return value === undefined ? NONE : withoutDirectionControls(JSON.stringify(value));
}

/** Formats `macp.mode.decision.v1` as `Decision`. */
export const formatMode = (mode: string): string =>
  mode === '*' ? 'Any mode' : humanize(/([^.]+)\.v\d+$/.exec(mode)?.[1] ?? mode);
