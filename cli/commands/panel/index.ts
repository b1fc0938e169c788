import { Command } from 'commander';
import { setOption } from '../../options';
import type { DryRunOptions } from './dry-run';

const handlers = () => import('./handlers.js');

interface OutputOptions {
  json?: boolean;
}

export const panelCommand = new Command('panel').description(
  'write and check panel files, with no service running',
);

panelCommand
  .command('new <name>')
  .description('write a small panel that runs as it stands, given a model')
  .option('--json', 'print the ref and the file as JSON')
  .action(async (name: string, { json }: OutputOptions) => (await handlers()).create(name, json));

for (const [name, description] of [
  ['validate', 'check panel files; exits 1 on an error'],
  ['lint', 'validate panel files, and check style; exits 1 on an error'],
] as const) {
  panelCommand
    .command(name)
    .description(description)
    .argument('[file...]', 'files or folders (default: PANELS_DIR, or ./panels)')
    .option('--json', 'print the problems as JSON')
    .action(async (files: string[], { json }: OutputOptions) =>
      (await handlers()).check(name, files, json),
    );
}

panelCommand
  .command('dry-run')
  .description("print each seat's exact messages and the estimated cost; calls no model")
  .argument('<file>', 'a panel file, or a ref such as panels/support-triage@1.0.0')
  .option('--inputs <file>', 'a JSON or YAML file of inputs')
  .addOption(setOption())
  .option('--json', 'print the result as JSON')
  .action(async (file: string, options: DryRunOptions) =>
    (await import('./dry-run.js')).dryRun(file, options),
  );
