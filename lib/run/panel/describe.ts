// A panel's answers in words, for the CLI and the console. They contain untrusted text.
import type { RunEvent } from '../event';
import type { JsonObject } from '../json';
import {
  PANEL_TALLIED,
  SEAT_ANSWERED,
  type PanelResult,
  type Recommendation,
  type SeatResult,
} from './result';
import { REVIEW_REQUESTED } from './review';

type SeatAnswer = SeatResult & { round: number };

export const BASIS_LABELS: Record<PanelResult['basis'], string> = {
  rule: 'by a rule',
  vote: 'by vote',
  otherwise: 'by default, as no outcome won',
  review: 'by review',
  timeout: 'by default, as nobody reviewed it in time',
};

/** Undefined for an event of another type. */
export function seatAnswerOf({ type, data }: RunEvent): SeatAnswer | undefined {
  return type === SEAT_ANSWERED ? (data as unknown as SeatAnswer) : undefined;
}

/** The panel's own result, whatever a review makes of it. Undefined for an event of another type. */
export function panelResultOf({ type, data }: RunEvent): Recommendation | undefined {
  const hasResult = type === PANEL_TALLIED || type === REVIEW_REQUESTED;
  return hasResult ? (data as unknown as Recommendation) : undefined;
}

/** Such as `refund, by vote` or `no agreement`. */
export function describeResult({
  outcome,
  basis,
}: Pick<Recommendation | PanelResult, 'outcome' | 'basis'>): string {
  return outcome === null || basis === null ? 'no agreement' : `${outcome}, ${BASIS_LABELS[basis]}`;
}

/** Such as `refund (0.90)`, `abstained` or `absent`. */
export function describeChoice({ status, outcome, confidence }: SeatResult): string {
  if (outcome === null) return status.replace('-', ' ');
  return confidence === undefined ? outcome : `${outcome} (${confidence.toFixed(2)})`;
}

/** Such as `amount: 80, currency: "EUR"`. */
export function describeFields(fields: JsonObject = {}): string {
  return Object.entries(fields)
    .map(([name, value]) => `${name}: ${JSON.stringify(value)}`)
    .join(', ');
}
