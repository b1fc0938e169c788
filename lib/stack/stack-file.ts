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
  /** `stack` is `convene up` itself, with the API and the worker. Outside services have none. */
  pids: z.object({
    stack: z.number(),
    temporal: z.number().optional(),
    runtime: z.number().optional(),
  }),
});

/** What `stack.json` holds. It is there from when a stack is ready until it stops. */
export type StackFile = z.infer<typeof stackFileSchema>;

interface DataFolderClaim {
  /** What a killed stack left. Its ports are worth keeping, as clients may still be trying them. */
  previous?: StackFile;
  publish(stack: StackFile): void;
  release(): void;
}

const fileIn = (dataDir: string): string => path.join(dataDir, 'stack.json');
const lockIn = (dataDir: string): string => path.join(dataDir, 'stack.lock');

function readStackFile(dataDir: string): StackFile | undefined {
  try {
    return stackFileSchema.parse(JSON.parse(readFileSync(fileIn(dataDir), 'utf8')));
  } catch {
    return undefined;
  }
}

/** The stack that is up on this data folder. A file that a killed one left does not count. */
export function runningStack(dataDir: string): StackFile | undefined {
  const stack = readStackFile(dataDir);
  return stack && stack.pids.stack === lockHolder(lockIn(dataDir)) ? stack : undefined;
}

/** The configuration with the services' addresses: its own, else those of the running stack. */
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

/** Makes this process the only stack on the data folder, until it releases it or dies. */
export function claimDataFolder(dataDir: string): DataFolderClaim {
  const unlock = lockDataFolder(dataDir);
  const file = fileIn(dataDir);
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
    // It holds keys and users' inputs, so it is private, and stays out of their commits.
    const isCreated = mkdirSync(dataDir, { recursive: true, mode: 0o700 });
    if (isCreated) writeFileSync(path.join(dataDir, '.gitignore'), '*\n');
    unlock = tryLock(lockIn(dataDir));
  } catch (cause) {
    const message = `CONVENE_DATA_DIR: cannot write to ${dataDir}: ${messageOf(cause)}`;
    throw new ConveneError('INVALID_CONFIG', message, { cause });
  }
  if (unlock) return unlock;

  const url = runningStack(dataDir)?.apiUrl;
  const holder = `process ${lockHolder(lockIn(dataDir)) ?? 'unknown'}${url ? `, ${url}` : ''}`;
  throw new ConveneError(
    'CONFLICT',
    `A stack is already running on ${dataDir} (${holder}). ` +
      'Stop it first, or give this one another CONVENE_DATA_DIR.',
  );
}
