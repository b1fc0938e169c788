import { ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { resourceFromAttributes } from '@opentelemetry/resources';
import {
  BasicTracerProvider,
  BatchSpanProcessor,
  RandomIdGenerator,
} from '@opentelemetry/sdk-trace-base';
import type { Logger } from '../config/log';
import { packageVersion } from '../config/paths';
import type { StartSpanOptions, Tracer } from './tracer';

const EXPORT_INTERVAL_MS = 1000;
/** Also how long a collector that is down can hold up a shutdown. */
const EXPORT_TIMEOUT_MS = 3000;

export function otlpTracer(endpoint: string, serviceName: string, log: Logger): Tracer {
  const exporter = new OTLPTraceExporter({
    url: `${endpoint.replace(/\/+$/, '')}/v1/traces`,
    timeoutMillis: EXPORT_TIMEOUT_MS,
  });
  // The span processor drops a failed export silently, so log the first failure of each outage.
  let isFailing = false;
  const send = exporter.export.bind(exporter);
  exporter.export = (spans, done) =>
    send(spans, (result) => {
      if (result.error && !isFailing) log.warn({ err: result.error }, 'could not export spans');
      isFailing = result.error !== undefined;
      done(result);
    });

  // OpenTelemetry accepts a span's ids only from its id generator.
  const random = new RandomIdGenerator();
  let presetIds: StartSpanOptions['ids'];
  const provider = new BasicTracerProvider({
    resource: resourceFromAttributes({
      'service.name': serviceName,
      'service.version': packageVersion,
    }),
    idGenerator: {
      generateTraceId: () => presetIds?.traceId ?? random.generateTraceId(),
      generateSpanId: () => presetIds?.spanId ?? random.generateSpanId(),
    },
    spanProcessors: [
      new BatchSpanProcessor(exporter, { scheduledDelayMillis: EXPORT_INTERVAL_MS }),
    ],
  });
  const tracer = provider.getTracer('convene', packageVersion);

  return {
    start(name, { kind, parent, ids, attributes, at }) {
      const parentContext = parent
        ? trace.setSpanContext(ROOT_CONTEXT, { ...parent, traceFlags: Number(parent.isSampled) })
        : ROOT_CONTEXT;
      presetIds = ids;
      const options = { kind: SpanKind[kind], attributes, startTime: at };
      const span = tracer.startSpan(name, options, parentContext);
      const { traceId, spanId } = span.spanContext();
      return {
        context: { traceId, spanId, isSampled: span.isRecording() },
        end({ name, attributes = {}, failure, at } = {}) {
          if (name) span.updateName(name);
          if (failure) span.setStatus({ code: SpanStatusCode.ERROR, message: failure });
          span.setAttributes(attributes).end(at);
        },
      };
    },
    close: () => provider.shutdown().catch(() => undefined),
  };
}
