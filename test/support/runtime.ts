import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { loadConfig, type Config } from '../../lib/config';
import { openSigningKeys } from '../../lib/macp/signing-keys';
import { createTokenSource, type TokenSource } from '../../lib/macp/tokens';
import type { SessionArchive } from '../../lib/session/archived';
import { embeddedRuntime } from '../../lib/stack/runtime/service';
import { launch } from '../../lib/stack/service-process';
import { tools } from './tools';

export interface TestRuntime {
  address: string;
  tokens: TokenSource;
  archive: SessionArchive;
  /** Convene's configuration for this runtime, its data folder and the provisioned Python. */
  config: Config;
  /** `kill -9`. It stays down until `restart`. */
  kill(): Promise<void>;
  /** `kill -9`, then up again on the same port and data. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

/**
 * Starts the real runtime as `convene up` does.
 * `env` overrides the runtime's MACP_* variables, and `settings` overrides Convene's.
 */
export async function startTestRuntime({ env = {}, settings = {} } = {}): Promise<TestRuntime> {
  const dataDir = mkdtempSync(path.join(tmpdir(), 'convene-runtime-'));
  const config = loadConfig({
    CONVENE_DATA_DIR: dataDir,
    CONVENE_PYTHON: tools.python,
    ...settings,
  });
  const service = await embeddedRuntime(config, { program: tools.runtime });
  Object.assign(service.env, env);
  let running = await launch(service, dataDir);
  const kill = () => running.stop('SIGKILL');

  return {
    address: service.address,
    archive: service.archive,
    tokens: createTokenSource(config, openSigningKeys(config)),
    config: { ...config, MACP_RUNTIME_ADDRESS: service.address },
    kill,
    async restart() {
      await kill();
      running = await launch(service, dataDir);
    },
    async stop() {
      await kill();
      await service.release();
      rmSync(dataDir, { recursive: true, force: true });
    },
  };
}
