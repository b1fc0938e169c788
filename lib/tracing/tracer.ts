import type { Config } from '../config';
import type { Logger } from '../config/log';
import { messageOf } from '../util/errors';
import { withTrace, type TraceContext } from './context';

type Attributes = Record<string, string | number | undefined>;

export interface StartSpanOptions {
  kind: 'SERVER' | 'CLIENT' | 'INTERNAL';
  /** Default: the span begins a new trace. */
  parent?: TraceContext;
  /** For a span whose children were exported before it. Default: random. */
  ids?: Pick<TraceContext, 'traceId' | 'spanId'>;
  attributes?: Attributes;
  /** Default: now. */
  at?: Date;
}

interface EndSpanOptions {
  /** Renames the span. */
  name?: string;
  attributes?: Attributes;
  /** Marks the span as failed. */
  failure?: string;
  at?: Date;
}

export interface Tracer {
  start(
    name: string,
    options: StartSpanOptions,
  ): { context: TraceContext; end(options?: EndSpanOptions): void };
  /** Exports the buffered spans. */
  close(): Promise<void>;
}

/** Without an endpoint there is no tracer, and OpenTelemetry is not even loaded. */
export async function openTracer(config: Config, log: Logger): Promise<Tracer | undefined> {
  const endpoint = config.OTEL_EXPORTER_OTLP_ENDPOINT;
  if (!endpoint) return undefined;
  const { otlpTracer } = await import('./otlp.js');
  return otlpTracer(endpoint, config.OTEL_SERVICE_NAME, log);
}

export async function withSpan<Result>(
  tracer: Tracer,
  name: string,
  options: StartSpanOptions,
  work: () => Promise<Result>,
): Promise<Result> {
  const span = tracer.start(name, options);
  try {
    const result = await withTrace(span.context, work);
    span.end();
    return result;
  } catch (error) {
    // A run's long activities normally end by cancellation, so that is not a failure.
    const wasCancelled = (error as Error | undefined)?.name === 'CancelledFailure';
    span.end({ failure: wasCancelled ? undefined : messageOf(error) });
    throw error;
  }
}
