import type { Config } from '../../lib/config';
import { checkExposure, checkRuntimeAccess } from '../../lib/config/checks';
import { createLogger } from '../../lib/config/log';
import { withTeardown } from '../../lib/process/teardown';
import { startEmbeddedStack } from '../../lib/stack/embedded-stack';
import type { StackFile } from '../../lib/stack/stack-file';

interface StackOptions {
  /** Default: true. If false, separate `convene api` processes are expected. */
  api?: boolean;
  /** Default: true. If false, runs wait for a separate `convene worker`. */
  worker?: boolean;
  /** Aborts the startup. */
  signal?: AbortSignal;
}

interface LocalStack extends StackFile {
  stop(): Promise<void>;
}

/**
 * Starts Temporal and the runtime as child processes. The API and a worker run in this process,
 * because eager workflow start needs them to share a connection. Setup progress goes to stderr.
 */
export function startStack(
  config: Config,
  { api = true, worker = true, signal }: StackOptions = {},
): Promise<LocalStack> {
  return withTeardown(async (defer) => {
    if (api) checkExposure(config);
    checkRuntimeAccess(config);
    const log = createLogger(config);
    // A separate API or worker cannot read the archive, so sessions must then stay in the runtime.
    const { CONVENE_SESSION_MEMORY_SECS = api && worker ? 60 : undefined } = config;
    const stackConfig = { ...config, CONVENE_SESSION_MEMORY_SECS };
    const embedded = await startEmbeddedStack(stackConfig, { log, hostsAgents: worker, signal });
    defer(() => embedded.stop());
    if (!api && !worker) return embedded.announce(undefined);

    // Lazy imports: configuration errors appear sooner, and `--no-api --no-worker` skips them.
    const { openServices } = await import('../../lib/services.js');
    const { startApi } = await import('../../api/server.js');
    const { startWorker } = await import('../../workers/worker.js');
    const services = await openServices(embedded.config, log, {
      archive: embedded.archive,
      hasWorker: worker,
    });
    defer(() => services.close());

    // The API starts first, so that it stops last and its clients see the worker's last runs end.
    const server = api ? await startApi(services) : undefined;
    defer(() => server?.close());
    services.config.CONVENE_PUBLIC_URL ??= server?.url;
    const runningWorker = worker ? await startWorker(services) : undefined;
    defer(() => runningWorker?.stop());
    return embedded.announce(server?.url);
  });
}
