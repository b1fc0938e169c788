import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { Config } from '../config';
import { createProgress } from '../provision/progress';
import { fingerprint, runStep } from '../provision/step';
import { toolLocations } from '../provision/tools';
import { ensureTool } from '../provision/wheels';

const INSTALL_TIMEOUT_MS = 10 * 60 * 1000;

/**
 * Creates or reuses a cached venv with only `requirementsFile` installed. Returns its interpreter.
 */
export async function ensureAgentVenv(
  requirementsFile: string,
  basePython: string,
  config: Config,
  abortSignal: AbortSignal,
): Promise<string> {
  const cwd = path.dirname(requirementsFile);
  // The cache key includes the folder, because requirements may name paths relative to it.
  const key = createHash('sha256').update(
    [fingerprint([requirementsFile]), cwd, basePython].join(),
  );
  const folder = path.join(config.CONVENE_CACHE_DIR, `agent-${key.digest('hex').slice(0, 12)}`);
  const python = path.join(folder, 'bin/python');
  const stamp = path.join(folder, 'installed');
  const isDone = () => existsSync(stamp) && existsSync(python);
  if (isDone()) return python;

  mkdirSync(config.CONVENE_CACHE_DIR, { recursive: true });
  const signal = AbortSignal.any([abortSignal, AbortSignal.timeout(INSTALL_TIMEOUT_MS)]);
  const setup = { ...toolLocations(config), progress: createProgress(process.stderr), signal };
  const uv = await ensureTool(setup, 'uv');
  const step = { name: `Packages of ${requirementsFile}`, lock: `${folder}.lock`, isDone };
  await runStep(setup, step, async (run) => {
    rmSync(folder, { recursive: true, force: true });
    await run(uv, ['venv', '--no-project', '--python', basePython, folder]);
    await run(uv, ['pip', 'install', '--python', python, '-r', path.basename(requirementsFile)], {
      cwd,
    });
    writeFileSync(stamp, '');
  });
  return python;
}
