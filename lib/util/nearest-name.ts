import { distance } from 'fastest-levenshtein';

const withoutStyle = (name: string): string => name.toLowerCase().replace(/[-_ ]/g, '');

/** The known name that `name` is most likely a misspelling of. Case and separators do not count. */
export function nearestName(name: string, known: Iterable<string>): string | undefined {
  const typed = withoutStyle(name);
  let nearest: string | undefined;
  // Two edits cover swapped letters; a long name may be further off.
  let allowed = Math.min(typed.length - 1, Math.max(2, Math.floor(typed.length / 3)));
  for (const candidate of known) {
    const plain = withoutStyle(candidate);
    if (Math.abs(plain.length - typed.length) > allowed) continue;
    const edits = distance(typed, plain);
    if (edits <= allowed) [nearest, allowed] = [candidate, edits - 1];
  }
  return nearest;
}

/** ` (did you mean "x"?)` to end a message with, or nothing when no known name is near. */
export function didYouMean(name: string, known: Iterable<string>): string {
  const nearest = nearestName(name, known);
  return nearest === undefined ? '' : ` (did you mean "${nearest}"?)`;
}
