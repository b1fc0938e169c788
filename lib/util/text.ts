/** The entries of `a, b,,c`, without the spaces around them and without the empty ones. */
export function splitAtCommas(list = ''): string[] {
  return list.split(',').flatMap((entry) => entry.trim() || []);
}

/** Cuts text to `maxLength` UTF-16 units, the closing `…` included, and never within a character. */
export function shorten(text: string, maxLength: number): string {
  if (text.length <= maxLength) return text;
  return `${text.slice(0, maxLength - 1).replace(/[\uD800-\uDBFF]$/, '')}…`;
}
