import { distance } from 'fastest-levenshtein';
import { nearestName } from '../util/nearest-name';
import { looseKey } from './table';

/** Shorter names are often one letter from another word, as `note` is from `node`. */
const MIN_NAME_LENGTH = 5;

const digitsOf = (key: string): string => key.replace(/\P{N}/gu, '');

function swapsNeighbours(key: string, other: string): boolean {
  const i = key.split('').findIndex((letter, at) => letter !== other[at]);
  return other === key.slice(0, i) + key.charAt(i + 1) + key.charAt(i) + key.slice(i + 2);
}

/** Stricter than `nearestName`, because a match refuses the file: `account` is not `amount`. */
function isMisspelling(header: string, name: string): boolean {
  const [typed, key] = [looseKey(header), looseKey(name)];
  if (key.length < MIN_NAME_LENGTH || typed[0] !== key[0]) return false;
  if (digitsOf(typed) !== digitsOf(key)) return false;
  return distance(typed, key) === 1 || swapsNeighbours(typed, key);
}

/** The header that is one of `names` with a letter added, missing, changed or swapped. */
export function misspeltHeader(names: string[], headers: string[]): string | undefined {
  const nearestTo = (name: string): string | undefined =>
    nearestName(
      name,
      headers.filter((header) => isMisspelling(header, name)),
    );
  return names.map(nearestTo).find((header) => header !== undefined);
}
