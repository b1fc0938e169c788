import { startApi } from '../../api/server';
import type { Config } from '../../lib/config';
import { checkExposure } from '../../lib/config/checks';
import { createLogger } from '../../lib/config/log';
import { withTeardown } from '../../lib/process/teardown';
import { provisionTools } from '../../lib/provision/tools';
import { openServices } from '../../lib/services';
import { joinStack } from '../../lib/stack/stack-file';
import { startWorker } from '../../workers/worker';

export function startApiAlone(given: Config): Promise<{ url: string; stop(): Promise<void> }> {
  return withTeardown(async (defer) => {
    checkExposure(given);
    const services = await openServices(joinStack(given), createLogger(given));
    defer(() => services.close());
    const api = await startApi(services);
    defer(() => api.close());
    return { url: api.url };
  });
}

export function startWorkerAlone(
  given: Config,
  signal: AbortSignal,
): Promise<{ stop(): Promise<void> }> {
  return withTeardown(async (defer) => {
    const config = joinStack(given);
    config.CONVENE_PYTHON ??= (await provisionTools(given, ['python'], signal)).python;
    const services = await openServices(config, createLogger(given));
    defer(() => services.close());
    const worker = await startWorker(services);
    defer(() => worker.stop());
    return {};
  });
}
