import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { spawnWithParentWatch } from '../process/parent-watch';
import { identityOf, livingPid, signalGroup } from '../process/process-identity';
import { ConveneError } from '../util/errors';

/** How to run one embedded service. */
export interface EmbeddedService {
  name: 'temporal' | 'runtime';
  address: string;
  command: string;
  args: string[];
  env: NodeJS.ProcessEnv;
  /** Polled until it returns true. `output` is what the service has logged since this start. */
  isReady(output: string): Promise<boolean>;
  /** Called before each start, while no process of the service is running. */
  prepare?(): Promise<void>;
}

/** A service whose ports stay reserved until `release`. */
export type OwnedService = EmbeddedService & { release(): Promise<void> };

export interface ServiceProcess {
  pid: number;
  /** Resolves with how the process ended. */
  ended: Promise<string>;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

const READY_TIMEOUT_MS = 120_000;
const STOP_TIMEOUT_MS = 5000;
const POLL_MS = 25;
const MAX_LOG_BYTES = 10 * 1024 * 1024;

/** Holds an empty file for each running service, named by its process's identity. */
const pidFilesDir = (dataDir: string): string => path.join(dataDir, 'processes');

/** Starts the service and waits until it is ready. It logs to `logs/<name>.log`. */
export async function launch(
  service: EmbeddedService,
  dataDir: string,
  signal?: AbortSignal,
): Promise<ServiceProcess> {
  await service.prepare?.();
  const log = openLog(path.join(dataDir, 'logs', `${service.name}.log`));
  const running = start(service, dataDir, log.descriptor);
  closeSync(log.descriptor);

  let failure: string | undefined;
  void running.ended.then((exitReason) => (failure ??= `${exitReason} before it was ready`));
  const deadline = Date.now() + READY_TIMEOUT_MS;
  try {
    while (!(await service.isReady(log.read()))) {
      signal?.throwIfAborted();
      if (Date.now() > deadline) failure ??= `was not ready after ${READY_TIMEOUT_MS / 1000} s`;
      if (failure) {
        const lastLines = log.read().trimEnd().split('\n').slice(-10);
        const headline = `The embedded ${service.name} ${failure}. The end of ${log.file}:`;
        throw new ConveneError('SETUP_FAILED', [headline, ...lastLines].join('\n  '));
      }
      await sleep(POLL_MS);
    }
    return running;
  } catch (error) {
    await running.stop('SIGKILL');
    throw error;
  }
}

function start(service: EmbeddedService, dataDir: string, output: number): ServiceProcess {
  // Our own MACP_* and TEMPORAL_* settings, and any proxy, are not meant for the service.
  const { PATH, HOME, TMPDIR } = process.env;
  const env = { PATH, HOME, TMPDIR, ...service.env };
  const child = spawnWithParentWatch(service.command, service.args, { cwd: dataDir, env, output });
  const { pid } = child;
  if (pid === undefined) {
    child.once('error', () => {});
    throw new ConveneError('SETUP_FAILED', `The system gave no process for ${service.name}.`);
  }
  const pidFile = path.join(pidFilesDir(dataDir), identityOf(pid) ?? 'ended');
  mkdirSync(pidFilesDir(dataDir), { recursive: true });
  writeFileSync(pidFile, '');

  // The parent watch sends only SIGTERM, which a frozen service does not act on.
  const killOnExit = (): void => signalGroup(pid, 'SIGKILL');
  process.once('exit', killOnExit);

  let isRunning = true;
  const ended = new Promise<string>((resolve) => {
    child.once('exit', (code, signal) => {
      isRunning = false;
      process.off('exit', killOnExit);
      rmSync(pidFile, { force: true });
      resolve(`ended with ${signal ?? `code ${code}`}`);
    });
  });
  return {
    pid,
    ended,
    async stop(signal = 'SIGTERM') {
      if (!isRunning) return;
      signalGroup(pid, signal);
      const killTimer = setTimeout(() => signalGroup(pid, 'SIGKILL'), STOP_TIMEOUT_MS);
      await ended;
      clearTimeout(killTimer);
    },
  };
}

function openLog(file: string): { file: string; descriptor: number; read(): string } {
  const size = (): number => statSync(file, { throwIfNoEntry: false })?.size ?? 0;
  mkdirSync(path.dirname(file), { recursive: true });
  if (size() > MAX_LOG_BYTES) renameSync(file, `${file}.old`);
  const from = size();
  const read = (): string => readFileSync(file).subarray(from).toString();
  return { file, descriptor: openSync(file, 'a'), read };
}

/**
 * Kills the services that a killed stack left running, frozen or slow to stop. The caller must hold
 * the data folder's lock. A pid that another process has reused is left alone.
 */
export async function reapLeftovers(dataDir: string): Promise<void> {
  const pidFiles = pidFilesDir(dataDir);
  for (const identity of existsSync(pidFiles) ? readdirSync(pidFiles) : []) {
    const pid = livingPid(identity);
    if (pid) signalGroup(pid, 'SIGKILL');
    while (livingPid(identity)) await sleep(POLL_MS);
    rmSync(path.join(pidFiles, identity));
  }
}
