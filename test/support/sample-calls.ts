import { randomUUID } from 'node:crypto';
import type { ModelCall } from '../../lib/records/model-call';

/** An answered call of the seat `ada`, as the gateway records it. */
export function sampleCall(parts: Partial<ModelCall> = {}): ModelCall {
  return {
    id: randomUUID(),
    seat: 'ada',
    requestHash: 'hash',
    occurrence: 0,
    status: 'answered',
    api: 'chat',
    provider: 'default',
    model: 'small',
    startedAt: new Date().toISOString(),
    durationMs: 0,
    attemptCount: 1,
    attempts: [],
    finish: 'stop',
    usage: {
      inputTokens: 40,
      cachedInputTokens: 0,
      cacheWriteTokens: 0,
      outputTokens: 2,
      reasoningTokens: 0,
    },
    costUsd: 0.25,
    reused: false,
    ...parts,
  };
}
