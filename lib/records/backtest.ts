// A backtest as the API returns it. No Node imports, so that browsers can use this file too.
import { z } from 'zod';
import { jsonObjectSchema } from '../run/descriptor';
import { BASES } from '../run/panel/result';

const count = z.number().int();

const backtestColumnSchema = z.object({
  header: z.string(),
  /** The scenario input that this column supplies. */
  input: z.string().optional(),
  isExpected: z.boolean(),
  /** The field of the expected outcome that this column holds. */
  expectedField: z.string().optional(),
});

const backtestProblemSchema = z.object({
  /** The row number as a spreadsheet shows it. */
  row: count.optional(),
  column: z.string().optional(),
  /** The full message, including the row and the column. */
  message: z.string(),
});

const estimateSchema = z.object({
  /** Covers the seats whose price is known. Null if that would say nothing. */
  usd: z.number().nullable(),
  unpricedSeats: z.array(z.string()),
  /** How it was made, or why there is none. */
  method: z.string(),
});

/** Totals over the ended runs of all attempts. */
const costSchema = z.object({
  /** Covers the calls whose price is known. */
  spentUsd: z.number(),
  unpricedCalls: count,
  /** What the reused calls first cost. */
  savedUsd: z.number(),
  /** What the latest attempt may spend. */
  budgetUsd: z.number().nullable(),
  isBudgetSpent: z.boolean(),
});

export const backtestCheckSchema = z.object({
  estimate: estimateSchema,
  rowCount: count,
  columns: z.array(backtestColumnSchema),
  /** What was assumed or ignored while reading the file. */
  notes: z.array(z.string()),
  /** The backtest can start only if this is 0. */
  problemCount: count,
  /** The first problems found. There may be fewer than `problemCount`. */
  problems: z.array(backtestProblemSchema),
  preview: z.array(z.object({ row: count, cells: z.array(z.string()), inputs: jsonObjectSchema })),
});

/** Counts runs: one for each row and template. */
const progressSchema = z.object({
  total: count,
  pending: count,
  completed: count,
  failed: count,
  cancelled: count,
});

export const backtestListingSchema = z.object({
  id: z.string(),
  /** A `completed` backtest may have failed rows. One that its budget stopped is `cancelled`. */
  status: z.enum(['running', 'completed', 'cancelled']),
  scenarioRef: z.string(),
  templates: z.array(z.string()),
  fileName: z.string(),
  concurrency: count,
  rowCount: count,
  columns: z.array(backtestColumnSchema),
  notes: z.array(z.string()),
  /** The id of the backtest whose recorded calls this one reuses. */
  reuse: z.string().optional(),
  /** For a panel file: the names of its outcomes' fields, and whether it has a `review`. */
  panel: z.object({ fields: z.array(z.string()), hasReview: z.boolean() }).optional(),
  /** Made before the first attempt. Absent in a backtest stored by 0.1.0. */
  estimate: estimateSchema.optional(),
  cost: costSchema,
  /** Starts at 1 and increases with each retry. */
  attempt: count,
  createdAt: z.string(),
  endedAt: z.string().nullable(),
  progress: progressSchema,
});

const templateSummarySchema = z.object({
  templateId: z.string(),
  /** The most frequent first. */
  outcomes: z.array(z.object({ decision: z.string(), count })),
  /** The decisions that a person would have reviewed. */
  needsReview: count,
  /** Over the rows that have both an expected value and a decision. Null while there are none. */
  agreement: z
    .object({
      compared: count,
      agreed: count,
      rate: z.number(),
      /** The confusion matrix, without its zeros. */
      confusion: z.array(z.object({ expected: z.string(), decision: z.string(), count })),
    })
    .nullable(),
});

export const backtestSchema = backtestListingSchema.extend({
  /** This and `secondsLeft` are null unless the backtest is running and a run has ended. */
  runsPerSecond: z.number().nullable(),
  secondsLeft: z.number().nullable(),
  summary: z.object({
    templates: z.array(templateSummarySchema),
    /** Rows whose decision differs between templates. Null with one template. */
    flips: count.nullable(),
    /** Failed runs on which no outcome won, and which a review would have decided. */
    leftToReview: count,
  }),
});

const resultSchema = z.object({
  templateId: z.string(),
  status: z.enum(['pending', 'completed', 'failed', 'cancelled']),
  decision: z.string().optional(),
  reasons: z.array(z.string()).optional(),
  /** This, `basis` and `needsReview` are a panel file's. */
  fields: jsonObjectSchema.optional(),
  basis: z.enum(BASES).optional(),
  /** Outside a backtest, a person would have reviewed this decision. */
  needsReview: z.literal(true).optional(),
  runId: z.string().optional(),
  error: z.string().optional(),
  disagrees: z.boolean(),
});

export const backtestRowSchema = z.object({
  row: count,
  /** In the order of the backtest's `columns`. */
  cells: z.array(z.string()),
  expected: z.string().optional(),
  expectedFields: jsonObjectSchema.optional(),
  /** In the order of the backtest's `templates`. */
  results: z.array(resultSchema),
  flips: z.boolean(),
});

export const ROW_FILTERS = ['disagreements', 'flips', 'failures', 'reviews'] as const;

export type BacktestColumn = z.infer<typeof backtestColumnSchema>;
export type BacktestProblem = z.infer<typeof backtestProblemSchema>;
export type BacktestEstimate = z.infer<typeof estimateSchema>;
export type BacktestCheck = z.infer<typeof backtestCheckSchema>;
export type BacktestListing = z.infer<typeof backtestListingSchema>;
export type Backtest = z.infer<typeof backtestSchema>;
export type TemplateSummary = z.infer<typeof templateSummarySchema>;
export type BacktestResult = z.infer<typeof resultSchema>;
export type BacktestRow = z.infer<typeof backtestRowSchema>;
export type RowFilter = (typeof ROW_FILTERS)[number];

/** How the run of one row and template ended. */
export type BacktestOutcome = Omit<BacktestResult, 'templateId' | 'disagrees'>;

/** Identifies one run of a backtest by row number and template index. */
export interface BacktestSlot {
  batchId: string;
  row: number;
  template: number;
}

export interface NextRun extends Omit<BacktestSlot, 'batchId'> {
  runId: string;
}
