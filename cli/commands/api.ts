import { Command } from 'commander';
import { serveUntilStopped } from '../stop-signal';

export const apiCommand = new Command('api')
  .description('serve the API alone, on services that are already running')
  .action(() =>
    serveUntilStopped(async () => {
      const { loadConfig } = await import('../../lib/config/index.js');
      const { startStandaloneApi } = await import('../server/standalone.js');
      const api = await startStandaloneApi(loadConfig());
      console.log(`The API is up at ${api.url}`);
      return api;
    }),
  );
