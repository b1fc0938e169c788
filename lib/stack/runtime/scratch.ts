import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { bulkhead } from 'cockatiel';
import { claimPort } from '../../process/ports';
import { withTeardown } from '../../process/teardown';
import { launch, type EmbeddedService } from '../service-process';
import { sessionsDir } from './session-folders';
import { dropUnacceptedMessages } from './unaccepted-messages';

interface ScratchOptions {
  /**
   * The session folders to copy. Called just before the start, as they may be archived while it is
   * queued.
   */
  findFolders(): string[];
  /** A policy, as JSON, to load before the sessions are replayed. Default: none. */
  policy?: string;
}

/**
 * Starts a temporary runtime, calls `use` once it has replayed the copied sessions, then stops it.
 */
export type WithScratchRuntime = <Result>(
  options: ScratchOptions,
  use: (scratch: { address: string; dataDir: string }) => Result | Promise<Result>,
) => Promise<Result>;

export type RuntimeFactory = (
  dataDir: string,
  port: number,
  settings: NodeJS.ProcessEnv,
) => EmbeddedService;

const MAX_SCRATCH_RUNTIMES = 2;
const CENTURY_SECS = 100 * 365 * 24 * 3600;

export function createScratchRunner(
  stackDir: string,
  createRuntime: RuntimeFactory,
): WithScratchRuntime {
  const parent = path.join(stackDir, 'runtime-scratch');
  rmSync(parent, { recursive: true, force: true });
  const limiter = bulkhead(MAX_SCRATCH_RUNTIMES, Infinity);

  const start = (options: ScratchOptions) =>
    withTeardown(async (defer) => {
      mkdirSync(parent, { recursive: true });
      const dataDir = mkdtempSync(parent + path.sep);
      defer(() => rmSync(dataDir, { recursive: true, force: true }));
      for (const folder of options.findFolders()) {
        const copy = path.join(sessionsDir(dataDir), path.basename(folder));
        cpSync(folder, copy, { recursive: true, filter: (file) => !file.endsWith('.tmp') });
        dropUnacceptedMessages(copy);
      }
      const settings: NodeJS.ProcessEnv = { MACP_SESSION_RETENTION_SECS: `${CENTURY_SECS}` };
      if (options.policy) {
        settings.MACP_POLICIES_DIR = path.join(dataDir, 'policies');
        mkdirSync(settings.MACP_POLICIES_DIR);
        writeFileSync(path.join(settings.MACP_POLICIES_DIR, 'bound.json'), options.policy);
      }

      const claim = await claimPort();
      defer(() => claim.release());
      const service = createRuntime(dataDir, claim.port, settings);
      const running = await launch(service, stackDir);
      defer(() => running.stop());
      return { address: service.address, dataDir };
    });

  return (options, use) =>
    limiter.execute(async () => {
      const scratch = await start(options);
      try {
        return await use(scratch);
      } finally {
        await scratch.stop();
      }
    });
}
