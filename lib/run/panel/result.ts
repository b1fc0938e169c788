// What a panel adds to a run's events and to its decision.
import type { JsonObject } from '../json';

/** One seat's result in one round. Its data is a `SeatResult` with `round`. */
export const SEAT_ANSWERED = 'seat.answered';
/** A remote seat is slow, or is being tried again. Its data has `participantId`, `reason` and `since`. */
export const SEAT_WAITING = 'seat.waiting';
/** The count that the Commitment follows. Its data is a `PanelResult`. */
export const PANEL_TALLIED = 'panel.tallied';

export const SEAT_STATUSES = ['answered', 'abstained', 'absent', 'not-asked'] as const;
export const PANEL_BASES = ['rule', 'vote', 'otherwise'] as const;
export const BASES = [...PANEL_BASES, 'review', 'timeout'] as const;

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
  /** Set if the basis is `review` or `timeout`. */
  review?: ReviewSummary;
  /** A trial does not wait for the review that this case would have had. */
  needsReview?: true;
}

export type PanelDecision = Omit<PanelResult, 'reason'>;

/** A panel's result before any review. Its outcome and basis are null if no outcome won. */
export interface Recommendation extends Pick<
  PanelResult,
  'fields' | 'reason' | 'rounds' | 'seats'
> {
  outcome: string | null;
  basis: (typeof PANEL_BASES)[number] | null;
}

interface ReviewSummary {
  /** Absent after a timeout, as is `reason`. */
  by?: string;
  reason?: string;
  at: string;
  /** What the panel had arrived at. */
  panel: Pick<Recommendation, 'outcome' | 'fields' | 'basis'>;
}

/** The parts of an event's data that a panel's decision shows. Undefined for any other run. */
export function panelDecisionOf(data: JsonObject): PanelDecision | undefined {
  const { outcome, fields, basis, rounds, seats, review, needsReview } =
    data as Partial<PanelResult>;
  const decision = { outcome, fields, basis, rounds, seats } as PanelDecision;
  return basis && { ...decision, ...(review && { review }), ...(needsReview && { needsReview }) };
}

/** The receipt signs only the Commitment, so the last line of its reason holds the fields. */
export function commitmentReasonOf({ reason, fields }: PanelResult): string {
  const line = reason.replace(/\s+/g, ' ');
  return Object.keys(fields).length > 0 ? `${line}\nFields: ${JSON.stringify(fields)}` : line;
}

/** A Commitment's reason without the line of fields. */
export function reasonInCommitment(reason: string): string {
  return reason.split('\n', 1)[0]!;
}

export function fieldsInCommitment(reason: string): JsonObject {
  const [, json = '{}'] = /\nFields: (\{[^\n]*\})$/.exec(reason) ?? [];
  try {
    return JSON.parse(json) as JsonObject;
  } catch {
    return {}; // Another agent's Commitment may say anything.
  }
}
