// A panel's answers in words, for the CLI and the console. They contain untrusted text.
import type { RunEvent } from '../event';
import type { JsonObject } from '../json';
import { PANEL_TALLIED, SEAT_ANSWERED, type PanelResult, type SeatResult } from './result';

type SeatAnswer = SeatResult & { round: number };

export const BASIS_LABELS: Record<PanelResult['basis'], string> = {
  rule: 'by a rule',
  vote: 'by vote',
  otherwise: 'by default, as no outcome won',
};

/** Undefined for an event of another type. */
export function seatAnswerOf({ type, data }: RunEvent): SeatAnswer | undefined {
  return type === SEAT_ANSWERED ? (data as unknown as SeatAnswer) : undefined;
}

/** Undefined for an event of another type. */
export function panelResultOf({ type, data }: RunEvent): PanelResult | undefined {
  return type === PANEL_TALLIED ? (data as unknown as PanelResult) : undefined;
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
