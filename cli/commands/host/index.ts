import { Command, InvalidArgumentError, Option } from 'commander';
import { PROBE_IDS } from '../../../lib/host-check/probe-titles';
import type { CheckCommandOptions } from './check';
import type { NewHostOptions } from './new';

function parsePositiveInt(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number from 1 up.');
}

export const hostCommand = new Command('host').description(
  'bring your own agent or framework, with no service running',
);

hostCommand
  .command('new')
  .description('write an adapter, an agent, a scenario and a test that run as they stand')
  .requiredOption('--framework <slug>', "the framework's name, such as autogen")
  .addOption(
    new Option('--language <language>', "the agent's language")
      .choices(['ts', 'python'])
      .makeOptionMandatory(),
  )
  .option('--out <dir>', 'the project to write into', '.')
  .option(
    '--size-budget <lines>',
    'the most lines of glue that the test allows',
    parsePositiveInt,
    500,
  )
  .option('--json', 'print the names and the files as JSON')
  .action(async (options: NewHostOptions) => (await import('./new.js')).create(options));

hostCommand
  .command('check <manifest...>')
  .description('try agents against a real runtime; exits 1 if a probe fails')
  .option('--scenario <scenarioRef>', 'the scenario to play (default: one that seats the agent)')
  .option('--template <slug>', "that scenario's template")
  .option('--inputs <file>', 'a JSON or YAML file of inputs')
  .addOption(new Option('--probe <probe...>', 'run only these').choices(PROBE_IDS))
  .option('--timeout <seconds>', 'how long an agent may take over one step', parsePositiveInt, 30)
  .option('--json', 'print the report as JSON')
  .action(async (files: string[], options: CheckCommandOptions) =>
    (await import('./check.js')).check(files, options),
  );
