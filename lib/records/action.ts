import { z } from 'zod';
import { deliverySchema } from './webhook';

const requestSchema = z.object({
  url: z.string(),
  headers: z.record(z.string(), z.string()),
  body: z.unknown(),
});

const messageSchema = z.object({ to: z.string(), subject: z.string(), text: z.string() });

const responseSchema = z.object({
  statusCode: z.number().int().optional().describe('Absent for an e-mail.'),
  body: z.string().describe('With the values of variables masked.'),
  truncated: z.boolean(),
});

/** One post of a panel's `then`, or one notification of a review or a ballot. */
export const actionSchema = z.object({
  id: z.string(),
  runId: z.string(),
  kind: z.enum(['action', 'notification']),
  trigger: z.enum(['run.completed', 'review.requested', 'review.reminded', 'approval.requested']),
  status: z.enum(['pending', 'delivered', 'failed', 'skipped']),
  skipReason: z.string().optional(),
  idempotencyKey: z.string().optional(),
  request: requestSchema
    .optional()
    .describe("An action's post, with ${NAME} unexpanded. Absent if it cannot be evaluated."),
  message: messageSchema.optional().describe('A notification, without its link.'),
  response: responseSchema.optional().describe('The latest answer of the receiver.'),
  lastError: z.string().optional().describe('Absent if the latest attempt succeeded.'),
  attemptCount: z.number().int(),
  attempts: deliverySchema.shape.attempts.describe('The most recent attempts, oldest first.'),
  nextAttemptAt: z.string().nullable(),
  createdAt: z.string(),
  deliveredAt: z.string().nullable(),
});

export type Action = z.infer<typeof actionSchema>;
export type ActionStatus = Action['status'];
export type ActionResponse = z.infer<typeof responseSchema>;

/**
 * Text whose variables are not read yet. A string is the author's text, and `value` is a case's,
 * already escaped. They are kept apart, so that a `${NAME}` in a case is never expanded.
 */
export type Part = string | { variable: string } | { value: string };

/** An action's request as it is stored. */
export interface RenderedRequest {
  url: Part[];
  /** By lower-case name. */
  headers: Record<string, Part[]>;
  key: string;
  /** JSON text. Each variable stands inside a string. */
  body: Part[];
}

/** What an action or a notification sends. It holds no secret. */
export interface ActionContent {
  request?: RenderedRequest;
  message?: Action['message'];
}
