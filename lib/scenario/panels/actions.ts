// A panel file's `then`: its definition, and its mistakes.
import type { JsonObject } from '../../run/json';
import type { ActionDefinition, OutcomeDefinition } from '../../run/panel/definition';
import { errorIn, type Finding } from '../problem';
import { checkPlaceholders, under, unknownOutcome } from './check-panel';
import type { PanelFile } from './format';

type ActionEntries = NonNullable<PanelFile['then']>;

export function defineActions(entries: ActionEntries): ActionDefinition[] {
  return Object.entries(entries).flatMap(([outcome, actions]) =>
    [actions].flat().map((action) => ({ outcome, ...action })),
  );
}

export function checkActions(
  entries: ActionEntries,
  outcomes: OutcomeDefinition[],
  inputSchema: JsonObject,
): Finding[] {
  return Object.entries(entries).flatMap(([name, actions]) => {
    const chosen = outcomes.filter((each) => each.name === name);
    if (chosen.length === 0) return [errorIn([name], unknownOutcome(name, outcomes))];
    return under([name], checkPlaceholders(actions, { inputSchema, outcomes: chosen }));
  });
}
