import type { Config } from '../../lib/config';
import { checkExposure, checkRuntimeAccess } from '../../lib/config/checks';
import { createLogger } from '../../lib/config/log';
import { withTeardown } from '../../lib/process/teardown';
import { startEmbeddedStack } from '../../lib/stack/embedded-stack';
import type { StackFile } from '../../lib/stack/stack-file';

interface StackOptions {
  /** Default: true. Without it, separate `convene api` processes are expected. */
  api?: boolean;
  /** Default: true. Without it, runs wait for a separate `convene worker`. */
  worker?: boolean;
  /** Gives up a start that is under way. */
  signal?: AbortSignal;
}

interface LocalStack extends StackFile {
  stop(): Promise<void>;
}

/**
 * Everything on one machine: Temporal and the runtime as children, the API and a worker in this
 * process, where they share the connection that eager workflow start needs. Any set-up is shown on
 * stderr.
 */
export function startStack(
  config: Config,
  { api = true, worker = true, signal }: StackOptions = {},
): Promise<LocalStack> {
  return withTeardown(async (defer) => {
    if (api) checkExposure(config);
    checkRuntimeAccess(config);
    const log = createLogger(config);
    // Other processes cannot reach the archive, so for them the runtime must hold on to sessions.
    const { CONVENE_SESSION_MEMORY_SECS = api && worker ? 60 : undefined } = config;
    const settled = { ...config, CONVENE_SESSION_MEMORY_SECS };
    const embedded = await startEmbeddedStack(settled, { log, hostsAgents: worker, signal });
    defer(() => embedded.stop());
    if (!api && !worker) return embedded.announce(undefined);

    // Loaded late: a refusal comes at once, and a stack of services alone never loads them.
    const { openServices } = await import('../../lib/services.js');
    const { startApi } = await import('../../api/server.js');
    const { startWorker } = await import('../../workers/worker.js');
    const services = await openServices(embedded.config, log, embedded.archive);
    defer(() => services.close());

    // The API comes first, so that it stops last and its clients see the worker's last runs end.
    const server = api ? await startApi(services) : undefined;
    defer(() => server?.close());
    const running = worker ? await startWorker(services) : undefined;
    defer(() => running?.stop());
    return embedded.announce(server?.url);
  });
}
