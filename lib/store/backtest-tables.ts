import type { Generated } from 'kysely';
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
    /** What the latest attempt may spend. */
    budget_usd: number | null;
    attempt_spent_usd: Generated<number>;
    /** These three are totals over the ended runs of all attempts. */
    spent_usd: Generated<number>;
    saved_usd: Generated<number>;
    unpriced_calls: Generated<number>;
  };
  batch_rows: {
    batch_id: string;
    row_no: number;
    cells: string;
    inputs: string;
    /** JSON. */
    expected_fields: string | null;
    /** The row with the same inputs in the backtest that this one reuses. */
    reused_row_no: number | null;
  };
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
    /** JSON: the run's `Measures`. Null in a result stored by 0.1.0. */
    measures: string | null;
    /** 1 or 0. */
    needs_review: Generated<number>;
    /** The lane that has claimed this run in the latest attempt. */
    lane: number | null;
    ended_at: number | null;
  };
}
