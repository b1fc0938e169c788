/** The entries of `a, b,,c`, without the spaces around them and without the empty ones. */
export function splitAtCommas(list = ''): string[] {
  return list.split(',').flatMap((entry) => entry.trim() || []);
}
