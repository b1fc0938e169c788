import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { bulkhead } from 'cockatiel';
import { claimPort } from '../../process/ports';
import { withTeardown } from '../../process/teardown';
import { launch, type EmbeddedService } from '../service-process';
import { sessionsIn } from './session-folders';

interface ScratchOrder {
  /** The sessions to copy for it. Asked when its turn has come, as they may move until then. */
  findFolders(): string[];
  /** A policy, as JSON, that it knows before it replays them. */
  policy?: string;
}

/** Runs a second runtime for as long as `use` takes. By then it has replayed the sessions. */
export type WithScratchRuntime = <Result>(
  order: ScratchOrder,
  use: (scratch: { address: string; dataDir: string }) => Result | Promise<Result>,
) => Promise<Result>;

export type RuntimeOn = (
  dataDir: string,
  port: number,
  settings: NodeJS.ProcessEnv,
) => EmbeddedService;

const AT_ONCE = 2;
const CENTURY_SECS = 100 * 365 * 24 * 3600;

export function scratchRuntimes(stackDir: string, runtimeOn: RuntimeOn): WithScratchRuntime {
  const parent = path.join(stackDir, 'runtime-scratch');
  rmSync(parent, { recursive: true, force: true });
  const turns = bulkhead(AT_ONCE, Infinity);

  const start = (order: ScratchOrder) =>
    withTeardown(async (defer) => {
      mkdirSync(parent, { recursive: true });
      const dataDir = mkdtempSync(parent + path.sep);
      defer(() => rmSync(dataDir, { recursive: true, force: true }));
      for (const folder of order.findFolders()) {
        cpSync(folder, path.join(sessionsIn(dataDir), path.basename(folder)), {
          recursive: true,
          filter: (file) => !file.endsWith('.tmp'),
        });
      }
      const settings: NodeJS.ProcessEnv = { MACP_SESSION_RETENTION_SECS: `${CENTURY_SECS}` };
      if (order.policy) {
        settings.MACP_POLICIES_DIR = path.join(dataDir, 'policies');
        mkdirSync(settings.MACP_POLICIES_DIR);
        writeFileSync(path.join(settings.MACP_POLICIES_DIR, 'bound.json'), order.policy);
      }

      const claim = await claimPort();
      defer(() => claim.release());
      const service = runtimeOn(dataDir, claim.port, settings);
      const running = await launch(service, stackDir);
      defer(() => running.stop());
      return { address: service.address, dataDir };
    });

  return (order, use) =>
    turns.execute(async () => {
      const scratch = await start(order);
      try {
        return await use(scratch);
      } finally {
        await scratch.stop();
      }
    });
}
