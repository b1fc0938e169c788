// What a backtest keeps of each run, so that it can be scored after the run is purged.
import type { JsonObject } from '../run/json';
import type { PanelResult, SeatResult } from '../run/panel/result';

interface Effort {
  /** At the price of the original call, even if it was reused. Null if a price is unknown. */
  costUsd: number | null;
  /** For a seat whose calls were reused, the time that they first took. */
  durationMs: number;
}

/** A seat's result in the first round, before it has read any other seat's. */
export interface SeatRecord
  extends Pick<SeatResult, 'seat' | 'status' | 'outcome' | 'fields'>, Effort {}

/** A row whose run has completed or failed. */
export interface RowRecord extends Effort {
  row: number;
  /** The row as the file has it. */
  cells: string[];
  expected?: string;
  expectedFields?: JsonObject;
  /** Null if the run failed. */
  outcome: string | null;
  fields?: JsonObject;
  basis?: PanelResult['basis'];
  needsReview?: true;
  /** Empty for a pack, and for a run that failed before its seats had answered. */
  seats: SeatRecord[];
}
