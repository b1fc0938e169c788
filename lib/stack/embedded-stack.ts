import type { Config } from '../config';
import type { Logger } from '../config/log';
import { withTeardown } from '../process/teardown';
import type { ToolName } from '../provision/provision';
import { provisionTools } from '../provision/tools';
import type { SessionArchive } from '../session/archived';
import { embeddedTemporal } from './embedded-temporal';
import { embeddedRuntime } from './runtime/service';
import { reapLeftovers, type OwnedService } from './service-process';
import { claimDataFolder, type StackFile } from './stack-file';
import { supervise } from './supervise';

export interface EmbeddedStack {
  /** The given configuration, with the services' addresses and the agents' Python filled in. */
  config: Config;
  /** Absent with an external runtime. */
  archive?: SessionArchive;
  /**
   * Writes `stack.json` to mark the stack as ready, and updates the file after each service
   * restart.
   */
  announce(apiUrl: string | undefined): StackFile;
  stop(): Promise<void>;
}

/**
 * Locks the data folder, then provisions and supervises each service that has no configured
 * address.
 */
export function startEmbeddedStack(
  given: Config,
  { log, hostsAgents, signal }: { log: Logger; hostsAgents: boolean; signal?: AbortSignal },
): Promise<EmbeddedStack> {
  return withTeardown(async (defer) => {
    const dataDir = given.CONVENE_DATA_DIR;
    const claim = claimDataFolder(dataDir);
    defer(() => claim.release());
    await reapLeftovers(dataDir);

    const needs: ToolName[] = hostsAgents
      ? ['runtime', 'temporal', 'python']
      : ['runtime', 'temporal'];
    const tools = await provisionTools(given, needs, signal);
    const config = { ...given, CONVENE_PYTHON: given.CONVENE_PYTHON ?? tools.python };

    const pids: StackFile['pids'] = { stack: process.pid };
    let announced: StackFile | undefined;
    async function startService(service: OwnedService): Promise<string> {
      defer(() => service.release());
      const onReady = (pid: number): void => {
        pids[service.name] = pid;
        if (announced) claim.publish(announced);
      };
      const supervised = await supervise(service, { dataDir, log, onReady, signal });
      defer(() => supervised.stop());
      return service.address;
    }

    // Started in sequence, since the runtime is up in a few milliseconds.
    const runtime = tools.runtime && (await embeddedRuntime(given, tools.runtime, claim.previous));
    if (runtime) config.MACP_RUNTIME_ADDRESS = await startService(runtime);
    if (tools.temporal) {
      const temporal = await embeddedTemporal(given, tools.temporal, claim.previous);
      config.TEMPORAL_ADDRESS = await startService(temporal);
      config.TEMPORAL_UI_URL ??= temporal.uiUrl;
    }

    return {
      config,
      archive: runtime?.archive,
      announce(apiUrl: string | undefined) {
        announced = {
          apiUrl,
          temporalAddress: config.TEMPORAL_ADDRESS!,
          temporalUiUrl: config.TEMPORAL_UI_URL,
          runtimeAddress: config.MACP_RUNTIME_ADDRESS!,
          pids,
        };
        claim.publish(announced);
        return announced;
      },
    };
  });
}
