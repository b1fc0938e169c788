// Advice as the lines to paste into the panel file.
import { stringify } from 'yaml';
import type { Panel } from '../scenario/panels/define';
import type { Candidate } from './simulate';

/** `seats` and `decide`. With `keepsSettings`, the panel's own quorum and rounds stay. */
export function panelYaml(
  { definition, seatEntries = {} }: Panel,
  { seats, by, ask }: Candidate,
  { keepsSettings }: { keepsSettings: boolean },
): string {
  const { otherwise, quorum, rounds } = definition.decide;
  // A Map keeps the order, which `as-needed` follows, even for a name such as "2".
  const entries = new Map(
    seats.map(({ name, weight }) => [
      name,
      { ...seatEntries[name], weight: weight === 1 ? undefined : weight },
    ]),
  );
  const decide = { by, ask, otherwise, ...(keepsSettings && { quorum, rounds }) };
  return stringify({ seats: entries, decide }, { lineWidth: 0, aliasDuplicateObjects: false });
}

/** A panel that has a review keeps it, since it may also select cases by their amount. */
export function reviewYaml({ definition }: Panel, by: string): string {
  const decide = `decide: { by: ${by} } # with no \`otherwise\`, a case that misses the bar is reviewed\n`;
  return definition.review ? decide : `${decide}review: { when: 'false' } # and no other case is\n`;
}
