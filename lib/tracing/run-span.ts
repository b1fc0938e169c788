// A run can outlive any process, so no process can hold its span open. The span id is derived from
// the run id, every worker uses it as the parent of its own spans, and the process that ends the
// run exports the span.
import { createHash } from 'node:crypto';
import type { RunHeader } from '../run/header';
import { toRunRecord, type StoredRun } from '../run/record';
import { parseTraceparent, type TraceContext } from './context';
import type { Tracer } from './tracer';

export function runSpanContext({ runId, traceId, traceparent }: RunHeader): TraceContext {
  const spanId = createHash('sha256').update(runId).digest('hex').slice(0, 16);
  return { traceId, spanId, isSampled: parseTraceparent(traceparent)?.isSampled ?? true };
}

export function exportRunSpan(tracer: Tracer, run: StoredRun): void {
  const { id, status, metadata, errorCode, createdAt, endedAt } = toRunRecord(run);
  const span = tracer.start(`run ${metadata.scenarioRef ?? metadata.modeName}`, {
    kind: 'INTERNAL',
    parent: parseTraceparent(run.header.traceparent),
    ids: runSpanContext(run.header),
    at: new Date(createdAt),
    attributes: {
      'convene.run.id': id,
      'convene.run.status': status,
      'convene.run.action': metadata.finalAction,
    },
  });
  const failure = status === 'failed' ? (errorCode ?? status) : undefined;
  span.end({ failure, at: new Date(endedAt ?? createdAt) });
}
