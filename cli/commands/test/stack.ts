// The stack that tests run on. It has a temporary data folder and no API.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { loadConfig, type Config } from '../../../lib/config';
import { createLogger } from '../../../lib/config/log';
import { withTeardown } from '../../../lib/process/teardown';
import { openServices, type Services } from '../../../lib/services';
import { startEmbeddedStack } from '../../../lib/stack/embedded-stack';
import { offlineModels } from '../../../lib/testing/calls';
import type { Intercepts, SuiteDeps } from '../../../lib/testing/run-suite';
import { startWorker } from '../../../workers/worker';

/** All other settings take their defaults, so that no test reaches a deployment's services. */
const KEPT_SETTINGS = [
  'LOG_LEVEL',
  'NODE_ENV',
  'CONVENE_CACHE_DIR',
  'CONVENE_RUNTIME_OPT_LEVEL',
  'PACKS_DIR',
  'PANELS_DIR',
  'POLICIES_DIR',
  'AGENTS_DIR',
  'CONVENE_AGENT_START',
  'CONVENE_PYTHON',
  'CONVENE_MAX_RUNS',
  'CONVENE_MODEL',
  'CONVENE_MODEL_BASE_URL',
  'CONVENE_MODEL_API_KEY',
  'MODELS_FILE',
  'CONVENE_WEBHOOK_ALLOW',
] satisfies (keyof Config)[];

export function testConfig(): Config {
  return loadConfig(Object.fromEntries(KEPT_SETTINGS.map((name) => [name, process.env[name]])));
}

export function startTestStack(
  config: Config,
  signal: AbortSignal,
): Promise<{ services: Services; stop(): Promise<void> }> {
  return withTeardown(async (defer) => {
    const dataDir = mkdtempSync(path.join(tmpdir(), 'convene-test-'));
    defer(() => rmSync(dataDir, { recursive: true, force: true, maxRetries: 5 }));
    const log = createLogger(config);
    const embedded = await startEmbeddedStack(
      { ...config, CONVENE_DATA_DIR: dataDir },
      { log, hostsAgents: true, signal },
    );
    defer(() => embedded.stop());
    const services = await openServices(embedded.config, log, { archive: embedded.archive });
    defer(() => services.close());
    return { services };
  });
}

/** Agents read `CONVENE_MODEL` at their start, so each value of it needs a worker of its own. */
export interface WorkerKind {
  isReplay: boolean;
  defaultModel?: string;
}

export async function startTestWorker(
  services: Services,
  { isReplay, defaultModel }: WorkerKind,
): Promise<SuiteDeps & { stop(): Promise<void> }> {
  const intercepts = new Map<string, Intercepts>();
  let unreplayableCalls = 0;
  const offline = {
    config: { ...services.config, CONVENE_MODEL: defaultModel, CONVENE_MODEL_BASE_URL: undefined },
    models: offlineModels(() => (unreplayableCalls += 1)),
  };
  const worker = await startWorker({
    ...services,
    ...(isReplay && offline),
    interceptCall: (call, make) => intercepts.get(call.runId)?.call(call, make) ?? make(),
    interceptRemote: (request, ask) => intercepts.get(request.runId)?.remote(request, ask) ?? ask(),
    interceptTool: (request, ask) => intercepts.get(request.runId)?.tool(request, ask) ?? ask(),
  });
  return {
    ...services,
    defaultModel,
    intercepts,
    unreplayableCalls: () => unreplayableCalls,
    stop: () => worker.stop(),
  };
}
