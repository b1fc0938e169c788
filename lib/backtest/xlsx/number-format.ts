import { format, getFormatFromId, getFormatInfo, isValidFormat } from 'numfmt';

/** How a workbook shows a number. `general` shows it as it is. */
export interface NumberFormat {
  kind: 'general' | 'number' | 'percent' | 'date' | 'datetime' | 'time' | 'duration';
  pattern: string;
}

export const GENERAL: NumberFormat = { kind: 'general', pattern: 'General' };

/** Excel's own limit. */
const MAX_PATTERN_LENGTH = 255;
/** The built-in formats that look different in each region. Their text is given in ISO order. */
const REGIONAL_PATTERNS: Record<string, string> = {
  'm/d/yyyy': 'yyyy-mm-dd',
  'm/d/yyyy h:mm': 'yyyy-mm-dd hh:mm',
};

/** `custom` is the pattern that the workbook gives for `id`, if it gives one. */
export function numberFormat(id: number, custom?: string): NumberFormat {
  const builtIn = getFormatFromId(id);
  const pattern = custom ?? REGIONAL_PATTERNS[builtIn] ?? builtIn;
  if (!pattern || pattern.length > MAX_PATTERN_LENGTH || !isValidFormat(pattern)) return GENERAL;
  const { type, isPercent } = getFormatInfo(pattern);
  if (type === 'date' || type === 'datetime') return { kind: type, pattern };
  if (type === 'time')
    return { kind: /\[(h+|m+|s+)\]/i.test(pattern) ? 'duration' : type, pattern };
  // These would show a long number with an exponent, and without its last digits.
  if (type === 'scientific' || /^(general|@)$/i.test(pattern)) return GENERAL;
  return { kind: isPercent ? 'percent' : 'number', pattern };
}

/** Undefined if the format shows nothing. */
export function shownText({ kind, pattern }: NumberFormat, value: number): string | undefined {
  if (kind === 'general') return undefined;
  return format(pattern, value, { throws: false, nbsp: false }).trim() || undefined;
}
