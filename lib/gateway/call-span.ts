import type { Model } from '../models/types';
import type { ModelCallSummary } from '../records/model-call';
import type { RunHeader } from '../run/header';
import { runSpanContext } from '../tracing/run-span';
import type { Tracer } from '../tracing/tracer';

/** Exports a call as a span under OpenTelemetry's GenAI conventions, without prompt or reply. */
export function exportCallSpan(
  tracer: Tracer,
  header: RunHeader,
  call: ModelCallSummary,
  model: Model,
): void {
  const operation = call.api === 'embeddings' ? 'embeddings' : 'chat';
  const span = tracer.start(`${operation} ${model.id}`, {
    kind: 'CLIENT',
    parent: runSpanContext(header),
    at: new Date(call.startedAt),
    attributes: {
      'gen_ai.operation.name': operation,
      'gen_ai.provider.name': model.telemetryProvider,
      'gen_ai.request.model': model.id,
      'gen_ai.response.model': call.responseModel,
      'gen_ai.conversation.id': header.sessionId,
      'gen_ai.usage.input_tokens': call.usage?.inputTokens,
      'gen_ai.usage.output_tokens': call.usage?.outputTokens,
      'gen_ai.usage.cache_read.input_tokens': call.usage?.cachedInputTokens,
      'error.type': call.error && `${call.error.status ?? call.error.code}`,
      'convene.run.id': header.runId,
      'convene.seat': call.seat,
      'convene.model_call.attempts': call.attemptCount,
      'convene.model_call.cost_usd': call.costUsd ?? undefined,
    },
  });
  span.end({ failure: call.error?.code });
}
