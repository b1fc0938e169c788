import { z } from 'zod';
import { UUID } from '../run/header';

export const MAX_FILE_BYTES = 20 * 1024 * 1024;
export const MAX_UNPACKED_BYTES = 100 * 1024 * 1024;
export const MAX_ROWS = 20_000;
export const MAX_COLUMNS = 500;
const MAX_TEMPLATES = 4;
const MAX_CONCURRENCY = 64;

/** A query parameter that may be repeated. */
const repeatable = z
  .union([z.string().transform((value) => [value]), z.array(z.string())])
  .default([]);

export const budgetUsdSchema = z.coerce
  .number()
  .positive()
  .optional()
  .describe('Once the attempt has spent this many dollars, no further row starts.');

/** What to run and how to read the file. The command line has a flag for each. */
export const backtestOptionsSchema = z.strictObject({
  scenarioRef: z.string(),
  template: repeatable
    .refine((names) => names.length <= MAX_TEMPLATES, `takes at most ${MAX_TEMPLATES} templates`)
    .refine((names) => new Set(names).size === names.length, 'names a template twice')
    .describe('Repeat it to compare templates. Default: `default`.'),
  concurrency: z.coerce.number().int().min(1).max(MAX_CONCURRENCY).default(4),
  budgetUsd: budgetUsdSchema,
  reuse: z
    .string()
    .regex(UUID, "takes a backtest's id")
    .optional()
    .describe('A backtest whose recorded calls the rows with the same inputs reuse.'),
  fileName: z
    .string()
    .max(255)
    .default('upload')
    .describe('A label; the content decides the format.'),
  column: repeatable.describe('`input=Header`, for a column that is not named as its input is.'),
  useDefault: repeatable.describe('An input that may take its default where the file lacks it.'),
  sheet: z.string().optional().describe("Default: the workbook's sheet that has the inputs."),
  encoding: z.string().optional().describe('Default: UTF-8 or UTF-16, else Windows-1252.'),
  decimal: z.enum(['point', 'comma']).optional().describe('Settles `1,234` and `1.234`.'),
  dates: z.enum(['dmy', 'mdy']).optional().describe('Settles `01/02/2026`.'),
  percent: z.enum(['fraction', 'points']).optional().describe('Reads `18%` as 0.18, or as 18.'),
  doubtful: z
    .enum(['refuse', 'keep'])
    .optional()
    .describe('`keep` reads as written what only looks like totals, a header or an error.'),
});

export type BacktestOptions = z.output<typeof backtestOptionsSchema>;
