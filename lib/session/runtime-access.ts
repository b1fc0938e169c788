import { readPem, type Config } from '../config';
import { createCircuitBreaker, type CircuitBreaker } from '../macp/circuit-breaker';
import { createRuntimeClient, type RuntimeClient } from '../macp/runtime-client';
import type { TokenSource } from '../macp/tokens';
import { currentTrace, withTrace } from '../tracing/context';
import { withSpan, type Tracer } from '../tracing/tracer';
import { ConveneError } from '../util/errors';
import type { SessionArchive } from './archived';

const PROBE_TIMEOUT_MS = 1000;

/** The orchestrator's client for the runtime, with its credentials. */
export interface RuntimeAccess {
  address: string;
  client: RuntimeClient;
  /** Present only in the process that runs the embedded runtime. */
  archive?: SessionArchive;
  /** Wraps the client's unary calls. Streams reconnect by themselves. */
  breaker: CircuitBreaker;
  tokens: TokenSource;
  /** Call options for the orchestrator's own identity. */
  asObserver: { token: () => Promise<string> };
  /** Call options for acting in a participant's name. */
  as(sender: string): { token: () => Promise<string> };
}

export function createRuntimeAccess(
  config: Config,
  tokens: TokenSource,
  { tracer, archive }: { tracer?: Tracer; archive?: SessionArchive } = {},
): RuntimeAccess {
  const address = config.MACP_RUNTIME_ADDRESS;
  if (!address) throw new ConveneError('INVALID_CONFIG', 'MACP_RUNTIME_ADDRESS is not set.');
  const tls = config.MACP_RUNTIME_TLS ? { ca: readPem(config, 'MACP_RUNTIME_TLS_CA') } : undefined;
  const breaker = createCircuitBreaker(address, () =>
    withTrace(undefined, () => client.call('getManifest', {}, { timeoutMs: PROBE_TIMEOUT_MS })),
  );
  const client: RuntimeClient = createRuntimeClient({
    address,
    tls,
    aroundCall(method, call) {
      const guarded = () => breaker.execute(method, call);
      const parent = currentTrace();
      if (!tracer || !parent) return guarded();
      const attributes = { 'rpc.system': 'grpc', 'rpc.method': method, 'server.address': address };
      return withSpan(tracer, `runtime ${method}`, { kind: 'CLIENT', parent, attributes }, guarded);
    },
  });
  return {
    address,
    client: {
      ...client,
      close() {
        breaker.stop();
        client.close();
      },
    },
    archive,
    breaker,
    tokens,
    asObserver: { token: () => tokens.forOrchestrator() },
    as: (sender) => ({ token: () => tokens.onBehalfOf(sender) }),
  };
}
