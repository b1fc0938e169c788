// Advice as the lines to paste into the panel file.
import { stringify } from 'yaml';
import type { Panel } from '../scenario/panels/define';
import type { SeatEntry } from '../scenario/panels/format';
import { mapValues } from '../scenario/values';
import { VARIABLE_REFERENCE } from '../scenario/variables';
import type { Candidate } from './simulate';

/** Not a valid variable, so a file that still has it does not load. */
const WITHHELD = '${as in your file}';
const LONG_WORD = /[\w-]{8,}/;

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
      { ...withoutSecrets(seatEntries[name]), weight: weight === 1 ? undefined : weight },
    ]),
  );
  const decide = { by, ask, otherwise, ...(keepsSettings && { quorum, rounds }) };
  const yaml = stringify(
    { seats: entries, decide },
    { lineWidth: 0, aliasDuplicateObjects: false },
  );
  if (!yaml.includes(WITHHELD)) return yaml;
  return `# Each ${WITHHELD} stands for a value that may hold a secret. Keep yours.\n${yaml}`;
}

/** Any key that may read a backtest gets its advice. */
function withoutSecrets({ ...entry }: SeatEntry = {}): SeatEntry {
  if (entry.http) entry.http = withheldIfLiteral(entry.http);
  if (entry.a2a) entry.a2a = withheldIfLiteral(entry.a2a);
  if (entry.headers) entry.headers = mapValues(entry.headers, withheldIfLiteral);
  if (entry.tools !== undefined) entry.tools = WITHHELD;
  return entry;
}

/** Keeps a variable with short words around it, such as `Bearer ${TOKEN}` or `${URL}/answer`. */
function withheldIfLiteral(text: string): string {
  const literal = text.replace(VARIABLE_REFERENCE, ' ');
  return literal === text || LONG_WORD.test(literal) ? WITHHELD : text;
}

/** A panel that has a review keeps it, since it may also select cases by their amount. */
export function reviewYaml({ definition }: Panel, by: string): string {
  const decide = `decide: { by: ${by} } # with no \`otherwise\`, a case that misses the bar is reviewed\n`;
  return definition.review ? decide : `${decide}review: { when: 'false' } # and no other case is\n`;
}
