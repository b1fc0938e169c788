import type { BacktestListing, BacktestResult } from '../records/backtest';

/** The SQL names say "batch" for a backtest. */
export interface BacktestTables {
  batches: {
    id: string;
    status: BacktestListing['status'];
    attempt: number;
    /** JSON: a `BacktestDefinition`. */
    definition: string;
    /** JSON: a `PinnedVariant` for each template. */
    variants: string;
    created_at: number;
    /** When the latest attempt began. */
    attempted_at: number;
    ended_at: number | null;
  };
  batch_rows: { batch_id: string; row_no: number; cells: string; inputs: string };
  /** One result for each input row and template. */
  batch_results: {
    batch_id: string;
    row_no: number;
    /** An index into the backtest's templates. */
    template: number;
    status: BacktestResult['status'];
    /** `expected` and `decision` are JSON strings, because PostgreSQL text cannot hold NUL. */
    expected: string | null;
    decision: string | null;
    /** JSON: the other fields of a `BacktestOutcome`. */
    details: string | null;
    ended_at: number | null;
  };
}
