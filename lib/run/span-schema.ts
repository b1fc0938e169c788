// Apart from spans.ts, which the fold takes into the browser, where zod is not wanted.
import { z } from 'zod';

export const spanSchema = z.object({
  spanId: z.string(),
  parentSpanId: z.string().optional(),
  /** `run`, `queue`, `session.open`, `suspended`, `llm.call`, or a message type such as `Vote`. */
  operation: z.string(),
  participantId: z.string().optional(),
  /** The action that a message took, or the model that was called. */
  detail: z.string().optional(),
  startedAt: z.string(),
  /** While it is `running`: up to the run's latest event. */
  durationMs: z.number(),
  status: z.enum(['ok', 'error', 'cancelled', 'running']),
  /** Of the event that it comes from. */
  seq: z.number().int(),
});

export type Span = z.infer<typeof spanSchema>;
