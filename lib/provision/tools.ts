import type { Config } from '../config';
import { packageRoot } from '../config/paths';
import { ConveneError } from '../util/errors';
import { createProgress } from './progress';
import { provision, type Need, type Tools } from './provision';
import { SetupError } from './step';

/** Finds or installs what is needed, showing any work on stderr. */
export async function provisionTools(
  config: Config,
  needs: Need[],
  signal: AbortSignal = new AbortController().signal,
): Promise<Tools> {
  const setup = { ...toolPlaces(config), progress: createProgress(process.stderr), signal };
  try {
    return await provision(setup, needs, config);
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    throw new ConveneError('SETUP_FAILED', error.message, { cause: error });
  }
}

/** Where tools are looked for. */
export function toolPlaces(config: Config): {
  root: string;
  cacheDir: string;
  env: NodeJS.ProcessEnv;
} {
  return { root: packageRoot, cacheDir: config.CONVENE_CACHE_DIR, env: process.env };
}
