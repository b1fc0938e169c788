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
import { spawnTethered } from '../process/parent-watch';
import { identityOf, livingPid, signalGroup } from '../process/process-identity';
import { ConveneError } from '../util/errors';

/** How to run one embedded service. */
export interface EmbeddedService {
  name: 'temporal' | 'runtime';
  address: string;
  command: string;
  args: string[];
  env: NodeJS.ProcessEnv;
  /** Asked until it says yes. `output` is what this process has logged so far. */
  isReady(output: string): Promise<boolean>;
  /** Called before each start, while no process of the service is running. */
  prepare?(): Promise<void>;
}

/** A service whose ports are its own until `release`. */
export type OwnedService = EmbeddedService & { release(): Promise<void> };

export interface ServiceProcess {
  pid: number;
  /** Resolves with how the process ended. */
  ended: Promise<string>;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

const READY_WITHIN_MS = 120_000;
const STOP_WITHIN_MS = 5000;
const POLL_MS = 25;
const MAX_LOG_BYTES = 10 * 1024 * 1024;

/** Holds an empty file for each running service, named by its process's identity. */
const recordsIn = (dataDir: string): string => path.join(dataDir, 'processes');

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

  let trouble: string | undefined;
  void running.ended.then((how) => (trouble ??= `${how} before it was ready`));
  const deadline = Date.now() + READY_WITHIN_MS;
  try {
    while (!(await service.isReady(log.read()))) {
      signal?.throwIfAborted();
      if (Date.now() > deadline) trouble ??= `was not ready after ${READY_WITHIN_MS / 1000} s`;
      if (trouble) {
        const lastLines = log.read().trimEnd().split('\n').slice(-10);
        const headline = `The embedded ${service.name} ${trouble}. The end of ${log.file}:`;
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
  const child = spawnTethered(service.command, service.args, { cwd: dataDir, env, output });
  const { pid } = child;
  if (pid === undefined) {
    child.once('error', () => {});
    throw new ConveneError('SETUP_FAILED', `The system gave no process for ${service.name}.`);
  }
  const record = path.join(recordsIn(dataDir), identityOf(pid) ?? 'ended');
  mkdirSync(recordsIn(dataDir), { recursive: true });
  writeFileSync(record, '');

  // The tether only asks, which a frozen service does not hear.
  const killOnExit = (): void => signalGroup(pid, 'SIGKILL');
  process.once('exit', killOnExit);

  let isRunning = true;
  const ended = new Promise<string>((resolve) => {
    child.once('exit', (code, signal) => {
      isRunning = false;
      process.off('exit', killOnExit);
      rmSync(record, { force: true });
      resolve(`ended with ${signal ?? `code ${code}`}`);
    });
  });
  return {
    pid,
    ended,
    async stop(signal = 'SIGTERM') {
      if (!isRunning) return;
      signalGroup(pid, signal);
      const patience = setTimeout(() => signalGroup(pid, 'SIGKILL'), STOP_WITHIN_MS);
      await ended;
      clearTimeout(patience);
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
 * Ends the services of a killed stack that are still there, frozen or slow to stop. The caller
 * must hold the data folder. A pid that has passed to another process is left alone.
 */
export async function reapLeftovers(dataDir: string): Promise<void> {
  const records = recordsIn(dataDir);
  for (const identity of existsSync(records) ? readdirSync(records) : []) {
    const pid = livingPid(identity);
    if (pid) signalGroup(pid, 'SIGKILL');
    while (livingPid(identity)) await sleep(POLL_MS);
    rmSync(path.join(records, identity));
  }
}
