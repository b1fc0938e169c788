import { distance } from 'fastest-levenshtein';

const normalize = (name: string): string => name.toLowerCase().replace(/[-_ ]/g, '');

/** The known name that `name` is most likely a misspelling of. Case and separators do not count. */
export function nearestName(name: string, known: Iterable<string>): string | undefined {
  const typed = normalize(name);
  let nearest: string | undefined;
  // Two edits cover swapped letters; a long name may be further off.
  let maxEdits = Math.min(typed.length - 1, Math.max(2, Math.floor(typed.length / 3)));
  for (const candidate of known) {
    const normalized = normalize(candidate);
    if (Math.abs(normalized.length - typed.length) > maxEdits) continue;
    const edits = distance(typed, normalized);
    if (edits <= maxEdits) [nearest, maxEdits] = [candidate, edits - 1];
  }
  return nearest;
}

/** Returns ` (did you mean "x"?)` to append to a message, or '' when no known name is close. */
export function didYouMean(name: string, known: Iterable<string>): string {
  const nearest = nearestName(name, known);
  return nearest === undefined ? '' : ` (did you mean "${nearest}"?)`;
}
