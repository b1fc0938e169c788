import { isDeepStrictEqual } from 'node:util';
import type { VariableLookup } from '../../config/project-env';
import { hasTools, isRemoteSeat, type SeatDefinition } from '../../run/panel/definition';
import { findUnsetVariables } from '../checks/unset-variables';
import { KEBAB_CASE } from '../format';
import { errorAt, startOfFile, warningIn, type Finding, type Problem } from '../problem';
import { locateFindings } from '../reading/document';
import type { Scenario } from '../reading/pack-files';
import { panelName } from './files';

/** The style rules for a panel file. */
export function panelStyleProblems({ file, tree, panel }: Scenario): Problem[] {
  const name = panelName(file);
  const problems = locateFindings(tree, findCopiedSeats(panel?.definition.seats ?? []), ['seats']);
  if (KEBAB_CASE.test(name)) return problems;
  return [errorAt(startOfFile(file), `panel name "${name}" is not kebab-case`), ...problems];
}

/** A misspelt name would otherwise show only when a live run sends. */
export function unsetVariables({ tree, panel }: Scenario, lookup: VariableLookup): Problem[] {
  const remoteSeats = panel?.definition.seats.filter(isRemoteSeat) ?? [];
  const toolSeats = panel?.definition.seats.filter(hasTools) ?? [];
  const seatPaths = [
    ...remoteSeats.map(({ name }) => ['seats', name]),
    ...toolSeats.map(({ name }) => ['seats', name, 'tools']),
  ];
  return locateFindings(tree, [
    ...seatPaths.flatMap((path) => findUnsetVariables(tree.value, path, lookup, 'the worker')),
    ...findUnsetVariables(tree.value, ['review', 'notify'], lookup),
    ...findUnsetVariables(tree.value, ['then'], lookup),
  ]);
}

function findCopiedSeats(seats: SeatDefinition[]): Finding[] {
  const requestOf = (seat: SeatDefinition): unknown =>
    seat.kind === 'model'
      ? [seat.models[0], seat.instructions, seat.settings, seat.sees, seat.tools]
      : seat;
  return seats.flatMap((seat, i) => {
    const same = seats
      .slice(0, i)
      .find((each) => isDeepStrictEqual(requestOf(each), requestOf(seat)));
    if (!same) return [];
    const message = `seat "${seat.name}" sends the same request as "${same.name}", so their votes are not independent`;
    return warningIn([seat.name], message);
  });
}
