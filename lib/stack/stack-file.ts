import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { z } from 'zod';
import type { Config } from '../config';
import { checkRuntimeAccess } from '../config/checks';
import { lockHolder, tryLock } from '../process/lock';
import { ConveneError, messageOf } from '../util/errors';

const stackFileSchema = z.object({
  /** Absent under `convene up --no-api`. */
  apiUrl: z.string().optional(),
  temporalAddress: z.string(),
  temporalUiUrl: z.string().optional(),
  runtimeAddress: z.string(),
  /** `stack` is `convene up` itself, with the API and the worker. External services have no pid. */
  pids: z.object({
    stack: z.number(),
    temporal: z.number().optional(),
    runtime: z.number().optional(),
  }),
});

/** The content of `stack.json`, which exists from when a stack is ready until it stops. */
export type StackFile = z.infer<typeof stackFileSchema>;

interface DataFolderClaim {
  /**
   * The file that a killed stack left. Its ports are reused, as clients may still be trying them.
   */
  previous?: StackFile;
  publish(stack: StackFile): void;
  release(): void;
}

const stackFilePath = (dataDir: string): string => path.join(dataDir, 'stack.json');
const lockPath = (dataDir: string): string => path.join(dataDir, 'stack.lock');

function readStackFile(dataDir: string): StackFile | undefined {
  try {
    return stackFileSchema.parse(JSON.parse(readFileSync(stackFilePath(dataDir), 'utf8')));
  } catch {
    return undefined;
  }
}

/** The stack that is running on this data folder. A file left by a killed stack is ignored. */
export function runningStack(dataDir: string): StackFile | undefined {
  const stack = readStackFile(dataDir);
  return stack && stack.pids.stack === lockHolder(lockPath(dataDir)) ? stack : undefined;
}

/** Fills in the service addresses that the configuration lacks from the running stack. */
export function joinStack(config: Config): Config {
  const stack = runningStack(config.CONVENE_DATA_DIR);
  checkRuntimeAccess(config, stack?.pids.runtime ? stack.runtimeAddress : undefined);
  const joined = {
    ...config,
    TEMPORAL_ADDRESS: config.TEMPORAL_ADDRESS ?? stack?.temporalAddress,
    MACP_RUNTIME_ADDRESS: config.MACP_RUNTIME_ADDRESS ?? stack?.runtimeAddress,
  };
  if (joined.TEMPORAL_ADDRESS === stack?.temporalAddress) {
    joined.TEMPORAL_UI_URL ??= stack?.temporalUiUrl;
  }
  const missing = (['TEMPORAL_ADDRESS', 'MACP_RUNTIME_ADDRESS'] as const).filter((n) => !joined[n]);
  if (missing.length === 0) return joined;
  throw new ConveneError(
    'INVALID_CONFIG',
    `No stack is up on ${config.CONVENE_DATA_DIR}. Set ${missing.join(' and ')}, ` +
      'or start the services with `convene up --no-api --no-worker`.',
  );
}

/** Locks the data folder for this process's stack, until `release` or the process's death. */
export function claimDataFolder(dataDir: string): DataFolderClaim {
  const unlock = lockDataFolder(dataDir);
  const file = stackFilePath(dataDir);
  const previous = readStackFile(dataDir);
  rmSync(file, { force: true });
  return {
    previous,
    publish(stack) {
      writeFileSync(`${file}.draft`, `${JSON.stringify(stack, null, 2)}\n`);
      renameSync(`${file}.draft`, file);
    },
    release() {
      rmSync(file, { force: true });
      unlock();
    },
  };
}

function lockDataFolder(dataDir: string): () => void {
  let unlock;
  try {
    // The folder holds keys and users' inputs, so it is private and ignored by Git.
    const isCreated = mkdirSync(dataDir, { recursive: true, mode: 0o700 });
    if (isCreated) writeFileSync(path.join(dataDir, '.gitignore'), '*\n');
    unlock = tryLock(lockPath(dataDir));
  } catch (cause) {
    const message = `CONVENE_DATA_DIR: cannot write to ${dataDir}: ${messageOf(cause)}`;
    throw new ConveneError('INVALID_CONFIG', message, { cause });
  }
  if (unlock) return unlock;

  const url = runningStack(dataDir)?.apiUrl;
  const holder = `process ${lockHolder(lockPath(dataDir)) ?? 'unknown'}${url ? `, ${url}` : ''}`;
  throw new ConveneError(
    'CONFLICT',
    `A stack is already running on ${dataDir} (${holder}). ` +
      'Stop it first, or give this one another CONVENE_DATA_DIR.',
  );
}
