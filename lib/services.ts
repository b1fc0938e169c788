import { parsePeerUrls } from './arp/did';
import type { Config } from './config';
import { parseApiKeys, type ApiKey } from './config/api-keys';
import type { Logger } from './config/log';
import { contentFolders } from './config/paths';
import { openSigningKeys, type SigningKeys } from './macp/signing-keys';
import { createTokenSource } from './macp/tokens';
import { openAgentRegistry, type AgentRegistry } from './manifest/agent-registry';
import { openModels } from './models';
import type { Models } from './models/types';
import { checkPanelModels } from './panel/check-models';
import { openCatalog, type Catalog } from './scenario/catalog';
import type { SessionArchive } from './session/archived';
import { createPolicyRegistry, type PolicyRegistry } from './session/policy-registry';
import { createRuntimeAccess, type RuntimeAccess } from './session/runtime-access';
import { openStore, type Store } from './store/store';
import { connectTemporal, type Temporal } from './temporal/connection';
import { openTracer, type Tracer } from './tracing/tracer';
import { parseRanges, type AddressGuard } from './webhooks/address-guard';
import { createSealer, type Sealer } from './webhooks/sealing';

/** What the API and the worker of one process share. */
export interface Services {
  config: Config;
  log: Logger;
  /** Empty when no key is needed. */
  apiKeys: ApiKey[];
  agents: AgentRegistry;
  catalog: Catalog;
  models: Models;
  signingKeys: SigningKeys;
  runtime: RuntimeAccess;
  policies: PolicyRegistry;
  store: Store;
  temporal: Temporal;
  addressGuard: AddressGuard;
  sealer: Sealer;
  /** Absent unless traces are exported. */
  tracer?: Tracer;
  /** Stop the API and the worker first. */
  close(): Promise<void>;
}

interface ServicesOptions {
  /** Only in the process that runs the embedded runtime. */
  archive?: SessionArchive;
  /**
   * Only a process with a worker has the providers' keys, and can refuse a panel whose model is not
   * configured. Otherwise that run fails on the worker, before any seat is asked.
   */
  hasWorker?: boolean;
}

export async function openServices(
  config: Config,
  log: Logger,
  { archive, hasWorker = false }: ServicesOptions = {},
): Promise<Services> {
  const apiKeys = parseApiKeys(config.AUTH_API_KEYS);
  const addressGuard = { allowed: parseRanges(config.CONVENE_WEBHOOK_ALLOW) };
  // A mistake in this setting stops the start, rather than the first message.
  parsePeerUrls(config);
  const folders = contentFolders(config);
  const agents = openAgentRegistry(folders.agents);
  const models = openModels(config);
  const catalog = openCatalog({
    checkPanel: hasWorker ? (panel) => checkPanelModels(models, panel) : undefined,
    folders,
    agents,
    cacheTtlMs: config.REGISTRY_CACHE_TTL_MS,
    environment: config.NODE_ENV,
  });
  const signingKeys = openSigningKeys(config);
  const tracer = await openTracer(config, log);
  const runtime = createRuntimeAccess(config, createTokenSource(config, signingKeys), {
    tracer,
    archive,
  });
  const store = await openStore(config, log);
  const temporal = await connectTemporal(config, log).catch(async (error: unknown) => {
    await store.close();
    throw error;
  });
  const policies = createPolicyRegistry(runtime, catalog, store);

  async function close(): Promise<void> {
    runtime.client.close();
    await Promise.all([store.close(), temporal.connection.close(), tracer?.close()]);
  }
  return {
    config,
    log,
    apiKeys,
    agents,
    catalog,
    models,
    signingKeys,
    runtime,
    policies,
    store,
    temporal,
    addressGuard,
    sealer: createSealer(config),
    tracer,
    close,
  };
}
