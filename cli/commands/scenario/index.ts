import { Command, Option } from 'commander';
import type { CheckOptions, DryRunOptions, NewOptions } from './handlers';

const handlers = () => import('./handlers.js');

export const scenarioCommand = new Command('scenario').description(
  'write and check scenarios, with no service running',
);

function subcommand(usage: string, description: string): Command {
  return scenarioCommand
    .command(usage)
    .description(description)
    .option('--packs-root <dir>', 'the packs folder (default: PACKS_DIR, or ./packs)');
}

subcommand(
  'validate <scenario.yaml...>',
  'check scenarios with their templates and fixtures, or panel files; exits 1 on an error',
)
  .option('--json', 'print the problems as JSON')
  .action(async (files: string[], options: CheckOptions) =>
    (await handlers()).validate(files, options),
  );

subcommand('dry-run <scenarioRef>', 'print what POST /launch/compile would answer')
  .option('--inputs <file>', 'a JSON or YAML file of inputs')
  .option('--set <name=value...>', 'single inputs, laid over the file')
  .option('--template <slug>', 'the template to apply (default: "default")')
  .addOption(
    new Option('--mode <mode>', 'the run mode').choices(['live', 'sandbox']).default('sandbox'),
  )
  .option('--json', 'changes nothing: the output is always JSON')
  .action(async (ref: string, options: DryRunOptions) => (await handlers()).dryRun(ref, options));

subcommand(
  'new <pack> <scenario>',
  'write a scenario that runs as it stands, and its pack if need be',
)
  .option('--version <version>', "the scenario's version", '1.0.0')
  .option('--from <scenarioRef>', 'copy this scenario')
  .option('--json', 'print the ref and the files as JSON')
  .action(async (pack: string, scenario: string, options: NewOptions) =>
    (await handlers()).create(pack, scenario, options),
  );

subcommand(
  'lint [target]',
  'validate a pack, a packs folder or panel files, and check style; exits 1 on an error',
)
  .option('--json', 'print the problems as JSON')
  .action(async (target: string | undefined, options: CheckOptions) =>
    (await handlers()).lint(target, options),
  );
