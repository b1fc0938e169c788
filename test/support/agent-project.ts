import { randomUUID } from 'node:crypto';
import { mkdirSync, mkdtempSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { loadConfig } from '../../lib/config';
import { createLogger } from '../../lib/config/log';
import { contentFolders } from '../../lib/config/paths';
import { createAgentHosts, type AgentHosts, type AgentReport } from '../../lib/hosting/agent-hosts';
import type { BootstrapDocument } from '../../lib/hosting/bootstrap';
import { openAgentRegistry } from '../../lib/manifest/agent-registry';
import { tools } from './tools';

/** A user's project folder, with the agent hosts of a worker that was started in it. */
export class AgentProject {
  readonly root = realpathSync(mkdtempSync(path.join(tmpdir(), 'convene agents é ')));
  /** Agents that never connect need only an open port where the runtime would be. */
  readonly runtimePort = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  private opened?: AgentHosts;

  constructor(readonly settings: NodeJS.ProcessEnv = {}) {}

  get env(): NodeJS.ProcessEnv {
    return {
      CONVENE_DATA_DIR: this.file('data'),
      CONVENE_CACHE_DIR: process.env.CONVENE_CACHE_DIR,
      AGENTS_DIR: this.file('agents'),
      CONVENE_PYTHON: tools.python,
      LOG_LEVEL: 'silent',
      ...this.settings,
    };
  }

  get hosts(): AgentHosts {
    const config = loadConfig(this.env);
    return (this.opened ??= createAgentHosts({
      config,
      agents: openAgentRegistry(contentFolders(config).agents),
      log: createLogger(config),
    }));
  }

  file(name: string): string {
    return path.join(this.root, name);
  }

  write(name: string, content: string | Uint8Array): string {
    mkdirSync(path.dirname(this.file(name)), { recursive: true });
    writeFileSync(this.file(name), content);
    return this.file(name);
  }

  manifest(id: string, fields: object): string {
    const manifest = { id, name: id, framework: 'custom', ...fields };
    return this.write(`agents/manifests/${id}.json`, JSON.stringify(manifest));
  }

  /** Adds an agent whose entry is `agents/<id>/main.<extension>`. */
  agent(id: string, extension: 'py' | 'js' | 'ts', source: string, host: object = {}): void {
    const value = `agents/${id}/main.${extension}`;
    const indent = /^\n( *)/.exec(source)?.[1] ?? '';
    this.write(value, source.replaceAll(`\n${indent}`, '\n'));
    const type = extension === 'py' ? 'python_file' : 'node_file';
    this.manifest(id, { entrypoint: { type, value }, host });
  }

  run(
    agentRef: string,
    stop = new AbortController().signal,
    fields: Partial<BootstrapDocument> = {},
  ): Promise<AgentReport> {
    const bootstrap = async () => {
      await new Promise(setImmediate);
      const { port } = (this.runtimePort.address() ?? {}) as AddressInfo;
      return bootstrapFor(agentRef, { runtime_url: `127.0.0.1:${port}`, ...fields });
    };
    return this.hosts.supervise({ participantId: agentRef, agentRef, bootstrap }, stop);
  }

  bootstrapFiles(): string[] {
    const parent = this.file('data/hosts');
    return readdirSync(parent)
      .flatMap((folder) => readdirSync(path.join(parent, folder)))
      .filter((name) => name.startsWith('bootstrap'));
  }

  async remove(): Promise<void> {
    await this.opened?.close();
    this.runtimePort.close();
    rmSync(this.root, { recursive: true, force: true });
  }
}

export function bootstrapFor(id: string, fields: Partial<BootstrapDocument>): BootstrapDocument {
  const sessionId = fields.session_id ?? randomUUID();
  return {
    participant_id: id,
    session_id: sessionId,
    mode: 'macp.mode.decision.v1',
    runtime_url: '',
    auth_token: `token-${randomUUID()}`,
    secure: false,
    allow_insecure: true,
    participants: [id],
    mode_version: '1.0.0',
    configuration_version: 'config.default',
    policy_version: 'policy.default',
    metadata: {
      run_id: sessionId,
      trace_id: sessionId,
      scenario_ref: 'tests/hosting@1.0.0',
      role: id,
      agent_ref: id,
      framework: 'custom',
      session_context: {},
      policy_hints: {},
      policy_rules: {},
      initiator_id: id,
      panel: [],
      framework_config: {},
    },
    ...fields,
  };
}
