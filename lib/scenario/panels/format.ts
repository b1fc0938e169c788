// The panel file as people write it. `define.ts` turns it into a `PanelDefinition`.
import { z } from 'zod';
import { jsonObjectSchema } from '../../run/descriptor';
import { DURATION, durationMs } from '../../util/duration';
import { reviewNotifySchema } from '../recipients';
import { quote } from '../values';
import { textWithVariables } from '../variables';
import { toolsSchema } from './tools-format';

const MAX_SEATS = 50;
const MAX_OUTCOMES = 100;
const MAX_ROUNDS = 10;
const MAX_MODELS = 10;
const MAX_TOOL_CALLS = 100;
const MAX_ACTIONS_PER_OUTCOME = 10;

export const TYPE_NAMES = ['string', 'number', 'integer', 'boolean', 'array', 'object'] as const;

const mustBe = (expected: string) => ({
  error: ({ input }: { input?: unknown }) =>
    input === undefined || input === null ? undefined : `must be ${expected}, not ${quote(input)}`,
});

const text = z.string().trim().min(1);

function duration(min: string, max: string, examples: string): z.ZodString {
  const error = mustBe(`a duration from ${min} to ${max}, such as ${examples}`);
  return z
    .string()
    .regex(DURATION, { ...error, abort: true })
    .refine((t) => durationMs(t) >= durationMs(min) && durationMs(t) <= durationMs(max), error);
}

const typedValues = (types: readonly string[]) =>
  z.record(z.string(), z.union([z.enum(types), jsonObjectSchema], mustBe('a type or a schema')));

const outcomeSchema = z.object({
  description: text.optional(),
  fields: typedValues(TYPE_NAMES)
    .optional()
    .describe('What a seat gives with this outcome. Written like inputs.'),
});

const ruleSchema = z.object({
  when: text.optional().describe('A CEL condition. Default: always.'),
  outcome: text.nullable().describe("In a seat's rules, null abstains."),
  reason: text.optional().describe('May hold {{ CEL }}.'),
  fields: jsonObjectSchema.optional().describe('Text may hold {{ CEL }}.'),
});

const seatSchema = z.object({
  model: text.optional().describe('provider/model, or `default`.'),
  prompt: text.optional().describe('Instructions, or the path of a .md or .txt file.'),
  fallback: z
    .union([text, z.array(text).max(MAX_MODELS - 1)], mustBe('a model or a list of models'))
    .optional()
    .describe('The models to try, in order, when the first fails.'),
  settings: jsonObjectSchema
    .optional()
    .describe('Fields of a chat completion request, such as temperature.'),
  rules: z.array(ruleSchema).min(1).optional().describe('With no match, the seat abstains.'),
  code: text.optional().describe('A .py, .ts or .js file that exports answer(case).'),
  requirements: text.optional().describe('A requirements.txt, for Python code.'),
  weight: z
    .number()
    .min(0.001)
    .max(1000)
    .refine((n) => Number(n.toFixed(3)) === n, mustBe('a number with at most three decimals'))
    .optional()
    .describe('Default: 1.'),
  timeout: duration('1ms', '24h', '500ms, 30s or 2m')
    .optional()
    .describe('For each model and each round. Default: 2m.'),
  sees: z.array(text).optional().describe('The inputs that the seat is shown. Default: all.'),
  tools: toolsSchema.optional(),
  maxToolCalls: z
    .int()
    .min(1)
    .max(MAX_TOOL_CALLS)
    .optional()
    .describe('For each model and each round. Default: 10.'),
  http: textWithVariables.optional().describe('The URL of a service that is posted the case.'),
  a2a: textWithVariables.optional().describe("An A2A agent's base URL."),
  arp: textWithVariables.optional().describe("A paired ARP agent's DID."),
  resource: z
    .string()
    .regex(/^[A-Za-z_]\w*:[^:]+$/, mustBe('Type:id, such as Panel:refund'))
    .optional()
    .describe("For an arp seat. Default: the one resource that the peer's policy permits."),
  context: jsonObjectSchema.optional().describe("For an arp seat: claims for the peer's policy."),
  headers: z
    .record(z.string(), textWithVariables)
    .optional()
    .describe('For an http or a2a seat. Give a secret as ${NAME}.'),
});

const shareError = mustBe('a share above 0 and at most 1, such as 0.75');

const decideSchema = z.object({
  by: z
    .union(
      [
        z.enum(['majority', 'plurality', 'unanimous']),
        z.number().gt(0, shareError).max(1, shareError),
      ],
      mustBe('majority, plurality, unanimous or a share such as 0.75'),
    )
    .optional()
    .describe("The bar, over all seats' weight. Default: majority."),
  otherwise: text.optional().describe('The outcome when none reaches the bar.'),
  quorum: z
    .int()
    .min(1)
    .optional()
    .describe('Seats that must answer for `otherwise` or `plurality`. Default: more than half.'),
  rounds: z.int().min(1).max(MAX_ROUNDS).optional().describe('Default: 1.'),
  ask: z.enum(['all', 'first', 'as-needed']).optional().describe('Default: all.'),
});

const reviewSchema = z.object({
  when: text.optional().describe('A CEL condition over inputs and decision. Default: always.'),
  within: duration('1s', '90d', '30m, 12h or 3d').optional().describe('Default: 3d.'),
  onTimeout: text.optional().describe('The outcome if nobody answers. Default: the run fails.'),
  by: z
    .array(text)
    .min(1)
    .optional()
    .describe('Who may answer: names of API keys, e-mail addresses from `notify`, or `slack`.'),
  notify: reviewNotifySchema.optional(),
});

const actionSchema = z.object({
  post: textWithVariables.describe('The URL. Its path and query may hold {{ CEL }}.'),
  headers: z.record(z.string(), textWithVariables).optional(),
  key: text.optional().describe("The Idempotency-Key. Default: made from the run's id."),
  body: z.unknown().optional().describe('Sent as JSON. Default: the case and its decision.'),
});

const testSchema = z.object({
  name: text.optional().describe('Default: `test 1`, `test 2` and so on.'),
  inputs: jsonObjectSchema.optional().describe('A file is @path, relative to the panel file.'),
  expect: text.optional().describe('The outcome. It may be left out with `review: true`.'),
  fields: jsonObjectSchema.optional().describe('Only these fields are compared.'),
  review: z.boolean().optional().describe('Whether a review is due. Default: not checked.'),
});

const hasEntries = (max: number) =>
  z.refine<object>((map) => Object.keys(map).length >= 1 && Object.keys(map).length <= max, {
    error: `must have from 1 to ${max} entries`,
  });

export const panelFileSchema = z.object({
  question: text,
  title: text.optional().describe('Names the case in lists. May hold {{ inputs.name }}.'),
  inputs: typedValues([...TYPE_NAMES, 'file'])
    .optional()
    .describe(
      'Each a type or a JSON Schema, required unless it has a default or `optional: true`.',
    ),
  outcomes: z
    .union(
      [
        z.array(text),
        z.record(
          z.string(),
          z.union([text, outcomeSchema, z.null()], mustBe('a description or a map')),
        ),
      ],
      mustBe('a list of names, or a map of names to descriptions'),
    )
    .check(hasEntries(MAX_OUTCOMES)),
  rules: z
    .array(ruleSchema)
    .optional()
    .describe('The first that holds decides, and no seat is asked.'),
  seats: z.record(z.string(), seatSchema).check(hasEntries(MAX_SEATS)),
  decide: decideSchema.optional(),
  budget: z.object({ usd: z.number().positive().describe('For one run.') }).optional(),
  guardPolicy: text
    .optional()
    .describe("A .cedar file that decides the seats' tool calls. Default: all are allowed."),
  review: reviewSchema.optional().describe("A person confirms or corrects the panel's outcome."),
  then: z
    .record(
      z.string(),
      z.union(
        [actionSchema, z.array(actionSchema).max(MAX_ACTIONS_PER_OUTCOME)],
        mustBe('an action or a list of actions'),
      ),
    )
    .optional()
    .describe('For each outcome, what to post once a live decision is final.'),
  tests: z.array(testSchema).optional().describe('The cases that `convene test` runs.'),
});

export type PanelFile = z.infer<typeof panelFileSchema>;
export type SeatEntry = z.infer<typeof seatSchema>;
export type TestEntry = z.infer<typeof testSchema>;
export type TypedValues = NonNullable<PanelFile['inputs']>;
