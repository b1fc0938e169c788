import type { ReactNode } from 'react';
import { useApi } from '../data/api';
import { Muted, Panel } from '../ui/layout';
import { Bars, type Bar } from './waterfall';

/** The route forwards any Jaeger path, so it cannot declare this shape. */
interface JaegerResponse {
  data?: {
    /** Times are in microseconds. */
    spans: {
      spanID: string;
      operationName: string;
      startTime: number;
      duration: number;
      references?: { spanID: string }[];
      tags?: { key: string; value: unknown }[];
    }[];
  }[];
}

export function JaegerTrace({ traceId }: { traceId: string }): ReactNode {
  const { data, isPending } = useApi('GET /api/jaeger/*path', {
    params: { path: ['traces', traceId] },
  });
  const spans = ((data as JaegerResponse | undefined)?.data?.[0]?.spans ?? [])
    .toSorted((a, b) => a.startTime - b.startTime)
    .map((span): Bar => ({
      spanId: span.spanID,
      parentSpanId: span.references?.[0]?.spanID,
      operation: span.operationName,
      startedAt: new Date(span.startTime / 1000).toISOString(),
      durationMs: span.duration / 1000,
      status: span.tags?.some(({ key, value }) => key === 'error' && value === true)
        ? 'error'
        : 'ok',
    }));
  if (spans.length === 0)
    return !isPending && <Muted>Jaeger is down, or has nothing for this trace.</Muted>;
  return (
    <Panel title="From Jaeger">
      <Bars spans={spans} />
    </Panel>
  );
}
