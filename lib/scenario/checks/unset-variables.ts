import type { VariableLookup } from '../../config/project-env';
import { warningIn, type Finding } from '../problem';
import { entriesOf, valueAt, type Path } from '../values';
import { VARIABLE_REFERENCE } from '../variables';

/** Warns of each `${NAME}` at or below `path` that has no value. `neededBy` names its reader. */
export function findUnsetVariables(
  root: unknown,
  path: Path,
  lookup: VariableLookup,
  neededBy = "a live run's worker",
): Finding[] {
  const value = valueAt(root, path);
  if (typeof value !== 'string')
    return entriesOf(value).flatMap(([key]) =>
      findUnsetVariables(root, [...path, key], lookup, neededBy),
    );
  return [...value.matchAll(VARIABLE_REFERENCE)]
    .filter(([, name = '']) => lookup(name) === undefined)
    .map(([, name]) => warningIn(path, `${name} is not set here; ${neededBy} needs it`));
}
