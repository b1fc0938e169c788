import { startApi } from '../../api/server';
import type { Config } from '../../lib/config';
import { checkExposure } from '../../lib/config/checks';
import { createLogger } from '../../lib/config/log';
import { withTeardown } from '../../lib/process/teardown';
import { provisionTools } from '../../lib/provision/tools';
import { openServices } from '../../lib/services';
import { joinStack } from '../../lib/stack/stack-file';
import { startWorker } from '../../workers/worker';

export function startStandaloneApi(
  baseConfig: Config,
): Promise<{ url: string; stop(): Promise<void> }> {
  return withTeardown(async (defer) => {
    checkExposure(baseConfig);
    const services = await openServices(joinStack(baseConfig), createLogger(baseConfig));
    defer(() => services.close());
    const api = await startApi(services);
    defer(() => api.close());
    return { url: api.url };
  });
}

export function startStandaloneWorker(
  baseConfig: Config,
  signal: AbortSignal,
): Promise<{ stop(): Promise<void> }> {
  return withTeardown(async (defer) => {
    const config = joinStack(baseConfig);
    config.CONVENE_PYTHON ??= (await provisionTools(baseConfig, ['python'], signal)).python;
    const services = await openServices(config, createLogger(baseConfig), { hasWorker: true });
    defer(() => services.close());
    const worker = await startWorker(services);
    defer(() => worker.stop());
    return {};
  });
}
