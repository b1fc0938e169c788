// Separate from spans.ts, which the browser imports through fold.ts, to keep zod out of the bundle.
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
  /** For a `running` span, the time up to the run's latest event. */
  durationMs: z.number(),
  status: z.enum(['ok', 'error', 'cancelled', 'running']),
  /** The `seq` of the event that created the span. */
  seq: z.number().int(),
});

export type Span = z.infer<typeof spanSchema>;
