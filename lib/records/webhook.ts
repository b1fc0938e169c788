import { z } from 'zod';
import { jsonObjectSchema, runModeSchema } from '../run/descriptor';
import { PANEL_TALLIED, SEAT_ANSWERED, SEAT_WAITING } from '../run/panel/result';
import {
  REVIEW_ANSWERED,
  REVIEW_REMINDED,
  REVIEW_REQUESTED,
  REVIEW_TIMED_OUT,
} from '../run/panel/review';

/** The events sent to a webhook whose list of events is empty. */
export const DEFAULT_EVENTS = [
  'run.started',
  'run.suspended',
  'run.resumed',
  'run.completed',
  'run.failed',
  'run.cancelled',
  'approval.requested',
];

/** Every event that a webhook can subscribe to. */
export const WEBHOOK_EVENTS = [
  ...DEFAULT_EVENTS,
  ...['run.created', 'session.bound', 'session.state.changed'],
  ...['session.stream.opened', 'session.stream.gap'],
  ...['participant.seen', 'participant.finished', 'participant.failed', 'participant.crashed'],
  ...['message.sent', 'message.received', 'message.send_failed'],
  ...['signal.emitted', 'signal.acknowledged', 'progress.reported'],
  ...['proposal.created', 'proposal.updated', 'decision.proposed', 'decision.finalized'],
  ...['policy.resolved', 'policy.commitment.evaluated', 'policy.denied'],
  ...['tool.called', 'tool.completed', 'artifact.created'],
  ...['llm.call.completed', 'llm.call.waiting', 'llm.call.failed'],
  ...[SEAT_WAITING, SEAT_ANSWERED, PANEL_TALLIED],
  ...[REVIEW_REQUESTED, REVIEW_REMINDED, REVIEW_ANSWERED, REVIEW_TIMED_OUT],
];

export const webhookSchema = z.object({
  id: z.string(),
  url: z.string(),
  events: z.array(z.string()),
  scenarios: z.array(z.string()).describe('Refs, with or without a version. Empty: every run.'),
  modes: z.array(runModeSchema).describe('Empty: both modes.'),
  trials: z.boolean().describe("Whether it also gets trials, such as a backtest's rows."),
  active: z.boolean(),
  createdAt: z.string(),
  updatedAt: z.string(),
  /** Counts from the delivery log. Deliveries that neither succeeded nor failed are pending. */
  deliveryStats: z.object({
    total: z.number().int(),
    succeeded: z.number().int(),
    failed: z.number().int(),
    lastDeliveredAt: z.string().optional(),
  }),
});

export type Webhook = z.infer<typeof webhookSchema>;

/** Which events of which runs a webhook gets. */
export type WebhookFilter = Pick<Webhook, 'events' | 'scenarios' | 'modes' | 'trials'>;

const attemptSchema = z.object({
  at: z.string(),
  durationMs: z.number(),
  /** Absent if there was no response. */
  statusCode: z.number().int().optional(),
  /** Absent for a success. */
  error: z.string().optional(),
});

export type DeliveryAttempt = z.infer<typeof attemptSchema>;

export const deliverySchema = z.object({
  id: z.string(),
  webhookId: z.string(),
  runId: z.string(),
  event: z.string(),
  status: z.enum(['pending', 'succeeded', 'failed']),
  payload: jsonObjectSchema,
  attemptCount: z.number().int(),
  /** The most recent attempts, oldest first. */
  attempts: z.array(attemptSchema),
  nextAttemptAt: z.string().nullable(),
  createdAt: z.string(),
  deliveredAt: z.string().nullable(),
});

export type Delivery = z.infer<typeof deliverySchema>;
export type DeliveryStatus = Delivery['status'];
