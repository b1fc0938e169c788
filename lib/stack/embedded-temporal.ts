import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import type { Config } from '../config';
import { claimPort, LOOPBACK, portOf } from '../process/ports';
import { ATTRIBUTE_NAMES } from '../temporal/contract';
import type { OwnedService } from './service-process';

const DATABASE = 'temporal.db';
const RETENTION = `${30 * 24}h`;

/** NORMAL survives a killed process. A power cut can lose the last writes, but not the file. */
const PRAGMAS = ['journal_mode=WAL', 'synchronous=NORMAL'];

/** docker-compose.yml repeats these settings. */
export const DYNAMIC_CONFIG = [
  'history.transferProcessorMaxPollRPS=1000',
  'system.enableEagerWorkflowStart=true',
  'system.enableActivityEagerExecution=true',
  // By default Temporal caches 128,000 workflows in memory, closed ones included.
  'history.hostLevelCacheMaxSize=1000',
  // Priority holds only within a partition, and a queue has four by default.
  'matching.numTaskqueueReadPartitions=1',
  'matching.numTaskqueueWritePartitions=1',
];

/** Temporal's development server and its UI, on a database file in the data folder. */
export async function embeddedTemporal(
  config: Config,
  program: string,
  previous: { temporalAddress?: string; temporalUiUrl?: string } = {},
): Promise<OwnedService & { uiUrl: string }> {
  const folder = path.join(config.CONVENE_DATA_DIR, 'temporal');
  const markCreated = prepareFolder(folder);
  const grpc = await claimPort(portOf(previous.temporalAddress), 7233);
  const ui = await claimPort(portOf(previous.temporalUiUrl), 8233);
  const address = `${LOOPBACK}:${grpc.port}`;
  const namespace = ['--namespace', config.TEMPORAL_NAMESPACE];
  const repeatFlag = (flag: string, values: string[]): string[] => values.flatMap((v) => [flag, v]);

  /** The server has no flag for retention, and by default deletes closed runs after a day. */
  async function setRetention(): Promise<boolean> {
    const update = ['operator', 'namespace', 'update', '--retention', RETENTION];
    // A separate HOME stops the CLI from using the user's Temporal profile and its TLS settings.
    return promisify(execFile)(program, [...update, ...namespace, '--address', address], {
      env: { HOME: folder },
      timeout: 30_000,
    }).then(
      () => true,
      () => false,
    );
  }

  return {
    name: 'temporal',
    address,
    uiUrl: `http://${LOOPBACK}:${ui.port}`,
    command: program,
    args: [
      ...['server', 'start-dev', '--ip', LOOPBACK, ...namespace],
      ...['--port', `${grpc.port}`, '--ui-port', `${ui.port}`],
      // Relative to the data folder: the name becomes a URL, which `?`, `#` or `%` would break.
      ...['--db-filename', `temporal/${DATABASE}`],
      ...repeatFlag('--sqlite-pragma', PRAGMAS),
      ...repeatFlag('--dynamic-config-value', DYNAMIC_CONFIG),
      ...ATTRIBUTE_NAMES.flatMap((name) => ['--search-attribute', `${name}=Keyword`]),
    ],
    env: { HOME: folder },
    // The server listens earlier, but prints its address only once the namespace is usable.
    async isReady(output) {
      if (!/Server: +\S+:\d+/.test(output)) return false;
      markCreated();
      return setRetention();
    },
    release() {
      grpc.release();
      ui.release();
      return Promise.resolve();
    },
  };
}

/**
 * Temporal creates its tables only when the file is missing, so an interrupted first start would
 * break every later start. Such a database has no data yet, and is deleted. Returns a function to
 * call once the database is complete.
 */
function prepareFolder(folder: string): () => void {
  const unfinished = path.join(folder, 'unfinished');
  const database = path.join(folder, DATABASE);
  if (existsSync(unfinished)) {
    for (const suffix of ['', '-wal', '-shm', '-journal'])
      rmSync(database + suffix, { force: true });
  }
  mkdirSync(folder, { recursive: true });
  if (!existsSync(database)) writeFileSync(unfinished, '');
  return () => rmSync(unfinished, { force: true });
}
