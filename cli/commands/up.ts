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
      if (isNew && demo && worker && stack.apiUrl) await playDemo(stack.apiUrl, config, signal);
      if (!signal.aborted) console.log(describe(stack, config));
      return stack;
    }),
  );

/** Says whether this is the first time that a stack has come up on the folder. */
function markUsed(dataDir: string): boolean {
  const marker = path.join(dataDir, '.used');
  if (existsSync(marker)) return false;
  writeFileSync(marker, '');
  return true;
}

async function playDemo(apiUrl: string, config: Config, signal: AbortSignal): Promise<void> {
  const { clientAt } = await import('../server/find-server.js');
  const { playRun } = await import('../output/print-run.js');
  console.log(`\nThis data folder is new, so here is a first run of ${DEMO_SCENARIO}.\n`);
  try {
    await playRun(clientAt(apiUrl, config), { scenarioRef: DEMO_SCENARIO }, signal);
  } catch (error) {
    // The stack is of use without it: PACKS_DIR may simply not hold the scenario.
    if (!signal.aborted) console.error(`The first run was not played: ${messageOf(error)}`);
  }
}

function describe(stack: StackFile, config: Config): string {
  const places = Object.entries({
    Console: stack.apiUrl && `${stack.apiUrl}/console/`,
    API: stack.apiUrl,
    'Temporal UI': stack.temporalUiUrl,
    Temporal: stack.temporalAddress,
    'MACP runtime': stack.runtimeAddress,
    'Data folder': config.CONVENE_DATA_DIR,
  }).flatMap(([name, place]) => (place ? [`  ${name.padEnd(14)}${place}`] : []));
  return ['', 'Convene is up. Ctrl-C stops it.', ...places].join('\n');
}
