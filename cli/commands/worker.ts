import { Command } from 'commander';
import { serveUntilStopped } from '../stop-signal';

export const workerCommand = new Command('worker')
  .description('run one worker alone, on services that are already running; SIGTERM drains it')
  .action(() =>
    serveUntilStopped(async (signal) => {
      const { loadConfig } = await import('../../lib/config/index.js');
      const { startStandaloneWorker } = await import('../server/standalone.js');
      const config = loadConfig();
      const worker = await startStandaloneWorker(config, signal);
      console.log(`The worker is up on task queue ${config.TEMPORAL_TASK_QUEUE}`);
      return worker;
    }),
  );
