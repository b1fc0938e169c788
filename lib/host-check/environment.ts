import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import type { Config } from '../config';
import { createLogger } from '../config/log';
import { contentFolders, type ContentFolders } from '../config/paths';
import { startGateway, type Gateway } from '../gateway';
import { createAgentHosts, type AgentHosts } from '../hosting/agent-hosts';
import { openSigningKeys } from '../macp/signing-keys';
import { createTokenSource } from '../macp/tokens';
import { openAgentRegistry, type Agent } from '../manifest/agent-registry';
import { readManifest } from '../manifest/manifest';
import { openModels } from '../models';
import { withTeardown } from '../process/teardown';
import { provisionTools } from '../provision/tools';
import { openCatalog, type Catalog } from '../scenario/catalog';
import type { BootstrapDeps } from '../session/bootstrap';
import { createPolicyRegistry } from '../session/policy-registry';
import { createRuntimeAccess } from '../session/runtime-access';
import { embeddedRuntime } from '../stack/runtime/service';
import { launch } from '../stack/service-process';
import { openStore, type Store } from '../store/store';
import { ConveneError } from '../util/errors';

/** A temporary runtime and agent hosts for one check, isolated from the user's stack. */
export interface CheckEnvironment extends BootstrapDeps {
  /** The agents to check, in the order of their files. */
  targetAgents: Agent[];
  catalog: Catalog;
  hosts: AgentHosts;
  gateway: Gateway;
  store: Store;
  stop(): Promise<void>;
}

export function openCheckEnvironment(
  baseConfig: Config,
  manifestFiles: string[],
): Promise<CheckEnvironment> {
  const files = manifestFiles.map((file) => path.resolve(file));
  const folders = contentFoldersFor(files, baseConfig);
  const ids = files.map((file) => readManifest(file).id);
  const agents = openAgentRegistry(folders.agents, files);
  const targetAgents = ids.map((id, index) => {
    const agent = agents.get(id);
    if (agent && agent.file === files[index]) return agent;
    const message = `${files[index]} and ${agent?.file} are both "${id}". Check them one by one.`;
    throw new ConveneError('VALIDATION_ERROR', message);
  });

  return withTeardown(async (defer) => {
    const dataDir = mkdtempSync(path.join(tmpdir(), 'convene-check-'));
    defer(() => rmSync(dataDir, { recursive: true, force: true }));
    const config: Config = {
      ...baseConfig,
      CONVENE_DATA_DIR: dataDir,
      CONVENE_SIGNING_KEY: undefined,
      DATABASE_URL: undefined,
      MACP_AUTH_SERVICE_URL: undefined,
      MACP_RUNTIME_ADDRESS: undefined,
      MACP_RUNTIME_TLS: false,
    };
    const tools = await provisionTools(config, ['runtime', 'python']);
    const service = await embeddedRuntime(config, tools.runtime!);
    defer(() => service.release());
    const running = await launch(service, dataDir);
    defer(() => running.stop('SIGKILL'));
    config.MACP_RUNTIME_ADDRESS = service.address;
    config.CONVENE_PYTHON ??= tools.python;

    const log = createLogger(config);
    const runtime = createRuntimeAccess(config, createTokenSource(config, openSigningKeys(config)));
    defer(() => runtime.client.close());
    const store = await openStore(config, log);
    defer(() => store.close());
    const gateway = await startGateway({
      models: openModels(config),
      store,
      log,
      defaultModel: config.CONVENE_MODEL,
      // A probe has no workflow, and so no events.
      sendNote: () => Promise.resolve(),
    });
    defer(() => gateway.close());
    const hosts = createAgentHosts({ config, agents, log, gateway });
    defer(() => hosts.close());
    const catalog = openCatalog({ folders, agents, cacheTtlMs: 0 });
    const policies = createPolicyRegistry(runtime, catalog, store);
    return { config, runtime, policies, agents, targetAgents, catalog, hosts, gateway, store };
  });
}

/**
 * Adds the agents, packs and policies of each manifest's project (`<project>/agents/manifests`),
 * whatever the working directory.
 */
function contentFoldersFor(files: string[], config: Config): ContentFolders {
  const agentFolders = files
    .map((file) => path.dirname(file))
    .filter((folder) => path.basename(folder) === 'manifests')
    .map((folder) => path.dirname(folder));
  const configured = contentFolders(config);
  const siblingFolders = (name: string) =>
    agentFolders.map((folder) => path.resolve(folder, '..', name));
  return {
    agents: [...new Set([...agentFolders, ...configured.agents])],
    packs: [...new Set([...siblingFolders('packs'), ...configured.packs])],
    policies: [...new Set([...siblingFolders('policies'), ...configured.policies])],
  };
}
