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

/** Without `otherwise`, a case that misses the bar is reviewed whatever `when` says. */
export function reviewYaml(by: string): string {
  return stringify({ decide: { by }, review: { when: 'false' } });
}
