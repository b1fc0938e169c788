import { existsSync } from 'node:fs';
import { Command, InvalidArgumentError, Option } from 'commander';
import { didYouMean } from '../../../lib/util/nearest-name';
import { collect } from '../../options';
import type { FollowOptions, RetryOptions, StartOptions } from './handlers';
import { scoreCommands } from './score-commands';

const handlers = () => import('./handlers.js');

function parseShare(text: string): number {
  const value = Number(text.replace(/%$/, '')) / (text.endsWith('%') ? 100 : 1);
  if (/\d/.test(text) && value >= 0 && value <= 1) return value;
  throw new InvalidArgumentError('It takes a share from 0 to 1, such as 0.9 or 90%.');
}

function parseUsd(text: string): number {
  const usd = /^\$?\d*\.?\d+$/.test(text) ? Number(text.replace('$', '')) : 0;
  if (usd > 0) return usd;
  throw new InvalidArgumentError('It takes dollars above 0, such as 2.50.');
}

/** Creates a command that waits for a backtest to end and prints a report. */
function reportingCommand(name: string, description: string): Command {
  return new Command(name)
    .description(description)
    .option('--out <file>', 'write the result as CSV')
    .option('--json', 'print the backtest, its summary and every row as JSON')
    .option('--min-agreement <share>', 'the least agreement with the "expected" column', parseShare)
    .addHelpText(
      'after',
      '\nExits 0 when every row has its decision, 1 when not, and 2 below --min-agreement.',
    );
}

/** Commander takes a mistyped subcommand for the scenario, so it suggests nothing itself. */
function describeMistypedCommand({ args: [first = ''], commands }: Command): string | undefined {
  if (!/^\w+$/.test(first) || existsSync(first)) return undefined;
  const names = commands.map((command) => command.name());
  const hint = didYouMean(first, names);
  return hint ? `error: unknown command '${first}'${hint}\n` : undefined;
}

export const backtestCommand: Command = reportingCommand(
  'backtest',
  'run a scenario over every row of a file, starting a temporary stack if none is up',
)
  .alias('batch')
  .argument('<scenarioRef>', 'such as fraud/high-value-new-device@1.0.0')
  .argument('<file>', 'a CSV, XLSX, JSON or JSON Lines file')
  .option('--template <slug>', 'the template to apply; repeat it to compare templates', collect)
  .option('--concurrency <n>', 'runs at once (default: 4)')
  .option('--budget <usd>', 'start no further row once this much is spent', parseUsd)
  .option('--reuse <id>', "reuse that backtest's model calls wherever the request is the same")
  .option('--check', 'only show how the file would be read, and what it would cost')
  .optionsGroup('Reading the file:')
  .option('--column <input=Header>', 'the column that feeds an input; may be repeated', collect)
  .option(
    '--use-default <input>',
    'let a required input take its default; may be repeated',
    collect,
  )
  .option('--sheet <name>', "the workbook's sheet (default: the one with the inputs)")
  .option('--encoding <name>', 'such as windows-1250 (default: UTF-8 or UTF-16, else Windows-1252)')
  .addOption(new Option('--decimal <mark>', 'settles 1,234 and 1.234').choices(['point', 'comma']))
  .addOption(new Option('--dates <order>', 'settles 01/02/2026').choices(['dmy', 'mdy']))
  .addOption(
    new Option('--percent <as>', 'reads 18% as 0.18, or as 18').choices(['fraction', 'points']),
  )
  .addOption(
    new Option('--doubtful <action>', 'for what looks like totals, a header or an error').choices([
      'refuse',
      'keep',
    ]),
  )
  .enablePositionalOptions()
  .configureOutput({
    outputError: (text, write) => write(describeMistypedCommand(backtestCommand) ?? text),
  })
  .action(async (scenarioRef: string, file: string, options: StartOptions) => {
    const mistyped = describeMistypedCommand(backtestCommand);
    if (mistyped) backtestCommand.error(mistyped);
    await (await handlers()).start(scenarioRef, file, options);
  })
  .addCommand(
    reportingCommand('watch', 'follow a backtest that has started, or report on one that has ended')
      .argument('<id>')
      .action(async (id: string, options: FollowOptions) => (await handlers()).watch(id, options)),
  )
  .addCommand(
    reportingCommand('retry', "run a backtest's failed and cancelled rows again")
      .argument('<id>')
      .option('--budget <usd>', 'what the retry may spend (default: the last budget)', parseUsd)
      .action(async (id: string, options: RetryOptions) => (await handlers()).retry(id, options)),
  )
  .addCommand(
    new Command('cancel')
      .description('stop a backtest, keeping the decisions made so far')
      .argument('<id>')
      .option('--json', 'print the backtest as JSON')
      .action(async (id: string, options: FollowOptions) => (await handlers()).cancel(id, options)),
  )
  .addCommand(
    new Command('delete')
      .description('delete a backtest that has ended, with its rows and its runs')
      .argument('<id>')
      .action(async (id: string) => (await handlers()).remove(id)),
  )
  .addCommand(
    new Command('list')
      .description('list the latest backtests')
      .option('--json', 'print them as JSON')
      .action(async (options: FollowOptions) => (await handlers()).list(options)),
  );

for (const command of scoreCommands) backtestCommand.addCommand(command);
