import { Command, InvalidArgumentError } from 'commander';
import { DEFAULT_WAIT_SECONDS, MAX_WAIT_SECONDS } from '../../lib/mcp/wire';
import { flushAndExit } from '../output/terminal';
import { modeOption } from './run/mode-option';

function parseWait(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= MAX_WAIT_SECONDS) return Number(text);
  throw new InvalidArgumentError(`It must be a whole number from 0 to ${MAX_WAIT_SECONDS}.`);
}

export const mcpCommand = new Command('mcp')
  .description("serve the running API's panels and scenarios as MCP tools, on stdin and stdout")
  .addOption(modeOption())
  .option(
    '--wait <seconds>',
    `how long a tool waits before it answers with the run's id (default: ${DEFAULT_WAIT_SECONDS})`,
    parseWait,
  )
  .addHelpText(
    'after',
    '\nHosts start it in a folder of their own, so set CONVENE_DATA_DIR or CONVENE_URL for it.',
  )
  .action(async ({ mode, wait }: { mode?: string; wait?: number }) => {
    const [{ loadConfig }, { relay }, { requireServer }] = await Promise.all([
      import('../../lib/config/index.js'),
      import('../../lib/mcp/relay.js'),
      import('../server/find-server.js'),
    ]);
    const config = loadConfig();
    const upstream = { findServer: () => requireServer(config), query: { mode, wait } };
    await relay(upstream, process.stdin, (message) => {
      process.stdout.write(`${JSON.stringify(message)}\n`);
    });
    await flushAndExit(0);
  });
