import { z } from 'zod';
import type { StoredRun } from './record';
import { unpricedCallsSchema } from './state';

const count = z.number().int();

export const runMetricsSchema = z.object({
  runId: z.string(),
  eventCount: count,
  messageCount: count,
  signalCount: count,
  proposalCount: count,
  toolCallCount: count,
  decisionCount: count,
  streamReconnectCount: count,
  promptTokens: count,
  completionTokens: count,
  totalTokens: count,
  estimatedCostUsd: z.number(),
  unpricedCalls: unpricedCallsSchema,
  firstEventAt: z.string(),
  lastEventAt: z.string(),
  /** From the first event to the latest. */
  durationMs: count,
  sessionState: z.string().optional(),
});

type RunMetrics = z.infer<typeof runMetricsSchema>;

export function metricsOf({ header, progress }: StoredRun): RunMetrics {
  const { lastEventAt = header.createdAt } = progress;
  return {
    runId: header.runId,
    eventCount: progress.lastSeq,
    ...progress.counts,
    ...progress.usage,
    unpricedCalls: progress.usage.unpricedCalls ?? 0,
    firstEventAt: header.createdAt,
    lastEventAt,
    durationMs: Date.parse(lastEventAt) - Date.parse(header.createdAt),
    sessionState: progress.session?.state,
  };
}
