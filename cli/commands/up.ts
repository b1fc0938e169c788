import { existsSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { Command } from 'commander';
import type { Config } from '../../lib/config';
import type { StackFile } from '../../lib/stack/stack-file';
import { messageOf } from '../../lib/util/errors';
import { serveUntilStopped } from '../stop-signal';

const DEMO_SCENARIO = 'fraud/high-value-new-device@1.0.0';

interface UpOptions {
  api: boolean;
  worker: boolean;
  demo: boolean;
}

export const upCommand = new Command('up')
  .description('run everything on this machine: Temporal, the MACP runtime, the API and a worker')
  .option('--no-api', 'leave the API to separate `convene api` processes')
  .option('--no-worker', 'leave the runs to separate `convene worker` processes')
  .option('--no-demo', 'do not play the fraud scenario when the data folder is new')
  .action(({ api, worker, demo }: UpOptions) =>
    serveUntilStopped(async (signal) => {
      const { loadConfig } = await import('../../lib/config/index.js');
      const { startStack } = await import('../server/local-stack.js');
      const config = loadConfig();
      const stack = await startStack(config, { api, worker, signal });
      const isNew = markUsed(config.CONVENE_DATA_DIR);
      if (isNew && demo && worker && stack.apiUrl) await runDemo(stack.apiUrl, config, signal);
      if (!signal.aborted) console.log(formatAddresses(stack, config));
      return stack;
    }),
  );

/** Marks the data folder as used. Returns true if it was not used before. */
function markUsed(dataDir: string): boolean {
  const marker = path.join(dataDir, '.used');
  if (existsSync(marker)) return false;
  writeFileSync(marker, '');
  return true;
}

async function runDemo(apiUrl: string, config: Config, signal: AbortSignal): Promise<void> {
  const { createClient } = await import('../server/find-server.js');
  const { startAndWatchRun } = await import('../output/print-run.js');
  console.log(`\nThis data folder is new, so here is a first run of ${DEMO_SCENARIO}.\n`);
  try {
    await startAndWatchRun(createClient(apiUrl, config), { scenarioRef: DEMO_SCENARIO }, signal);
  } catch (error) {
    // A failed demo does not stop the stack: PACKS_DIR may not contain the scenario.
    if (!signal.aborted) console.error(`The first run was not played: ${messageOf(error)}`);
  }
}

function formatAddresses(stack: StackFile, config: Config): string {
  const lines = Object.entries({
    Console: stack.apiUrl && `${stack.apiUrl}/console/`,
    API: stack.apiUrl,
    'Temporal UI': stack.temporalUiUrl,
    Temporal: stack.temporalAddress,
    'MACP runtime': stack.runtimeAddress,
    'Data folder': config.CONVENE_DATA_DIR,
  }).flatMap(([name, address]) => (address ? [`  ${name.padEnd(14)}${address}`] : []));
  return ['', 'Convene is up. Ctrl-C stops it.', ...lines].join('\n');
}
