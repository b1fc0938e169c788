import type { Config } from '../config';
import { packageRoot } from '../config/paths';
import { ConveneError } from '../util/errors';
import { createProgress } from './progress';
import { provision, type ToolName, type Tools } from './provision';
import { SetupError } from './step';

/** Finds or installs the requested tools, and shows progress on stderr. */
export async function provisionTools(
  config: Config,
  toolNames: ToolName[],
  signal: AbortSignal = new AbortController().signal,
): Promise<Tools> {
  const setup = { ...toolLocations(config), progress: createProgress(process.stderr), signal };
  try {
    return await provision(setup, toolNames, config);
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    throw new ConveneError('SETUP_FAILED', error.message, { cause: error });
  }
}

/** The folders and environment in which tools are looked up. */
export function toolLocations(config: Config): {
  root: string;
  cacheDir: string;
  env: NodeJS.ProcessEnv;
} {
  return { root: packageRoot, cacheDir: config.CONVENE_CACHE_DIR, env: process.env };
}
