// What a panel adds to a run's events and to its decision.
import type { JsonObject } from '../json';

/** One seat's result in one round. Its data is a `SeatResult` with `round`. */
export const SEAT_ANSWERED = 'seat.answered';
/** The count that the Commitment follows. Its data is a `PanelResult`. */
export const PANEL_TALLIED = 'panel.tallied';

export const SEAT_STATUSES = ['answered', 'abstained', 'absent', 'not-asked'] as const;
export const BASES = ['rule', 'vote', 'otherwise'] as const;

export interface SeatResult {
  seat: string;
  /** `not-asked` also covers a seat whose answer was not waited for. */
  status: (typeof SEAT_STATUSES)[number];
  /** Null unless the status is `answered`. */
  outcome: string | null;
  confidence?: number;
  /** For an absent seat: why it is absent. */
  reason: string;
  fields?: JsonObject;
  /** The model that answered, which may be a fallback. */
  model?: string;
  /** For an absent seat, such as `SEAT_TIMEOUT` or `BUDGET_EXCEEDED`. */
  errorCode?: string;
}

export interface PanelResult {
  outcome: string;
  fields: JsonObject;
  basis: (typeof BASES)[number];
  /** One sentence on how the outcome was reached. */
  reason: string;
  /** The rounds that were held. 0 if a rule decided. */
  rounds: number;
  /** Each seat's result in the last round, in the file's order. */
  seats: SeatResult[];
}

export type PanelDecision = Omit<PanelResult, 'reason'>;

/** The parts of an event's data that a panel's decision shows. Undefined for any other run. */
export function panelDecisionOf(data: JsonObject): PanelDecision | undefined {
  const { outcome, fields, basis, rounds, seats } = data as Partial<PanelResult>;
  return basis && ({ outcome, fields, basis, rounds, seats } as PanelDecision);
}

/** The receipt signs only the Commitment, so the last line of its reason holds the fields. */
export function commitmentReasonOf({ reason, fields }: PanelResult): string {
  const line = reason.replace(/\s+/g, ' ');
  return Object.keys(fields).length > 0 ? `${line}\nFields: ${JSON.stringify(fields)}` : line;
}

export function fieldsInCommitment(reason: string): JsonObject {
  const [, json = '{}'] = /\nFields: (\{[^\n]*\})$/.exec(reason) ?? [];
  try {
    return JSON.parse(json) as JsonObject;
  } catch {
    return {}; // Another agent's Commitment may say anything.
  }
}
