// A backtest's scores and advice, as the API returns them. Browsers can use this file too.
import { z } from 'zod';

const count = z.number().int();
const share = z.number().nullable().describe('Null if there is no row to count.');

const agreementSchema = z.object({
  compared: count,
  agreed: count,
  agreement: share,
  interval: z.array(z.number()).length(2).nullable().describe('95% Wilson, as [low, high].'),
});

const scoreSchema = agreementSchema.extend({
  absences: count.describe(
    'For the panel: the rows that nobody would decide. They count as wrong.',
  ),
  costUsd: z.number().nullable().describe('Over the compared rows. Null if a price is unknown.'),
  medianMs: z.number().nullable(),
  outcomes: z.array(
    z.object({
      outcome: z.string(),
      expected: count,
      chosen: count,
      precision: share,
      recall: share,
    }),
  ),
  fields: z
    .array(agreementSchema.extend({ field: z.string() }))
    .describe('Over the rows that expect the field, and on which the outcome is right.'),
});

export const comparisonSchema = z.object({
  rows: count,
  first: agreementSchema.extend({ name: z.string(), onlyRight: count }),
  second: agreementSchema.extend({ name: z.string(), onlyRight: count }),
  pValue: z.number().describe("McNemar's exact test, two-sided."),
  better: z.enum(['first', 'second']).nullable().describe('Null unless `pValue` is below 0.05.'),
  summary: z.string(),
});

export const scoresSchema = z.object({
  templateId: z.string(),
  panel: scoreSchema,
  seats: z.array(scoreSchema.extend({ seat: z.string(), abstentions: count })),
  baseline: agreementSchema
    .extend({ outcome: z.string() })
    .nullable()
    .describe('The score of always choosing the commonest expected outcome.'),
  jointErrors: z.array(
    z.object({
      seats: z.array(z.string()).length(2),
      compared: count.describe('The rows on which both chose an outcome.'),
      bothWrong: count,
      ifIndependent: z.number().describe('What `bothWrong` would be, were their errors unrelated.'),
    }),
  ),
  againstBestSeat: comparisonSchema.nullable(),
  againstTemplates: z.array(comparisonSchema),
  notes: z.array(z.string()),
});

const measuresSchema = agreementSchema.extend({
  fields: agreementSchema.describe(
    'Of the right rows that expect fields: those that have them all.',
  ),
  errorCost: z.number().describe('The mean over the rows. A mistake costs 1 unless `errors` says.'),
  cost: z.number().describe("The mean over the rows, in the advice's `costUnit`."),
});

const candidateSchema = z.object({
  seats: z.array(z.object({ name: z.string(), weight: z.number() })),
  by: z.union([z.enum(['majority', 'plurality', 'unanimous']), z.number()]),
  ask: z.enum(['all', 'first', 'as-needed']),
  choosing: measuresSchema.describe('On the rows that it was chosen on, which flatter it.'),
  heldOut: measuresSchema,
});

export const adviceSchema = z.object({
  rows: z.object({ choosing: count, heldOut: count }),
  panelsTried: count,
  costUnit: z.enum(['usd', 'answers']).describe('`answers` unless every seat has a known price.'),
  current: candidateSchema,
  frontier: z.array(candidateSchema).describe('Cheapest first. Each makes fewer mistakes.'),
  recommended: candidateSchema.extend({
    isCurrent: z.boolean(),
    againstCurrent: comparisonSchema,
    yaml: z.string(),
  }),
  withReview: z
    .array(
      z.object({
        by: z.enum(['majority', 'unanimous']),
        decidedAlone: z.number().describe('A share of the held-out rows.'),
        right: agreementSchema,
        summary: z.string(),
        yaml: z.string(),
      }),
    )
    .describe('The current seats, with a person for the cases on which they miss the bar.'),
  notes: z.array(z.string()),
});

export type Agreement = z.infer<typeof agreementSchema>;
export type Score = z.infer<typeof scoreSchema>;
export type Comparison = z.infer<typeof comparisonSchema>;
export type Scores = z.infer<typeof scoresSchema>;
export type Measures = z.infer<typeof measuresSchema>;
export type MeasuredPanel = z.infer<typeof candidateSchema>;
export type Advice = z.infer<typeof adviceSchema>;

/** Rounded down, so that a rate just short of a threshold does not show as meeting it. */
export const formatPercent = (rate: number): string => `${Math.floor(rate * 1000 + 1e-9) / 10}%`;
