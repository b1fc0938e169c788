import { Command } from 'commander';
import { ApiError } from '../lib/client/http';
import { packageVersion } from '../lib/config/paths';
import { exemptLoopback } from '../lib/config/proxy';
import { isConveneError } from '../lib/util/errors';
import { apiCommand } from './commands/api';
import { approvalsCommand } from './commands/approvals';
import { arpCommand } from './commands/arp';
import { backtestCommand } from './commands/backtest';
import { doctorCommand } from './commands/doctor';
import { hostCommand } from './commands/host';
import { initCommand } from './commands/init';
import { mcpCommand } from './commands/mcp';
import { modelsCommand } from './commands/models';
import { panelCommand } from './commands/panel';
import { runCommand } from './commands/run';
import { runsCommand } from './commands/runs';
import { scenarioCommand } from './commands/scenario';
import { scheduleCommand } from './commands/schedule';
import { secretsCommand } from './commands/secrets';
import { testCommand } from './commands/test';
import { upCommand } from './commands/up';
import { whatIfCommand } from './commands/what-if';
import { workerCommand } from './commands/worker';
import { printable } from './output/terminal';

exemptLoopback(process.env);

// Each command loads its heavy imports inside its action, so that `--help` is instant.
const program = new Command('convene')
  .description('A durable orchestrator for multi-agent decisions')
  .version(packageVersion)
  // Leaves `--version` after a command to that command.
  .enablePositionalOptions()
  .showHelpAfterError('(add --help for usage)');

program.addCommand(initCommand);
program.addCommand(upCommand);
program.addCommand(apiCommand);
program.addCommand(workerCommand);
program.addCommand(mcpCommand);
program.addCommand(secretsCommand);
program.addCommand(runCommand);
program.addCommand(testCommand);
program.addCommand(backtestCommand);
program.addCommand(runsCommand);
program.addCommand(approvalsCommand);
program.addCommand(whatIfCommand);
program.addCommand(doctorCommand);
program.addCommand(modelsCommand);
program.addCommand(panelCommand);
program.addCommand(scenarioCommand);
program.addCommand(hostCommand);
program.addCommand(scheduleCommand);
program.addCommand(arpCommand);

// EPIPE is not a failure: a reader such as `head` closes the pipe early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

program.parseAsync().catch((error: unknown) => {
  const isExpected = isConveneError(error) || error instanceof ApiError;
  console.error(isExpected ? printable(`${error.code}: ${error.message}`) : error);
  if (isExpected && error.code === 'UNAUTHENTICATED')
    console.error('Commands send the key in CONVENE_API_KEY.');
  process.exit(1);
});
