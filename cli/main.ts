import { Command } from 'commander';
import { isConveneError } from '../lib/errors';
import { doctorCommand } from './commands/doctor';

// Each command loads its heavy imports inside its action, so that `--help` is instant.
const program = new Command('convene')
  .description('A durable orchestrator for multi-agent decisions')
  .showHelpAfterError('(add --help for usage)');

program.addCommand(doctorCommand);

program.parseAsync().catch((error: unknown) => {
  console.error(isConveneError(error) ? `${error.code}: ${error.message}` : error);
  process.exit(1);
});
