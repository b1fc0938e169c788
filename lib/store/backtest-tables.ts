import type { BatchListing, BatchResult } from '../records/backtest';

export interface BatchTables {
  batches: {
    id: string;
    status: BatchListing['status'];
    attempt: number;
    /** A `BatchDefinition`. */
    definition: string;
    /** A `PinnedVariant` for each template. */
    variants: string;
    created_at: number;
    /** When the latest attempt began. */
    attempted_at: number;
    ended_at: number | null;
  };
  batch_rows: { batch_id: string; row_no: number; cells: string; inputs: string };
  /** One for each row and template. */
  batch_results: {
    batch_id: string;
    row_no: number;
    /** A position among the batch's templates. */
    template: number;
    status: BatchResult['status'];
    /** Both are JSON strings, because PostgreSQL's text holds no NUL. */
    expected: string | null;
    decision: string | null;
    /** The rest of a `BatchOutcome`. */
    details: string | null;
    ended_at: number | null;
  };
}
