import { Command } from 'commander';
import { eventsOption, setOption } from '../../options';
import type { RunOptions } from './handlers';
import { modeOption } from './mode-option';

export const runCommand = new Command('run')
  .description('run one panel or scenario, starting a temporary stack if none is up')
  .argument(
    '[scenarioRef]',
    "such as panels/refund.yaml or fraud/high-value-new-device@1.0.0 (default: the project's only one)",
  )
  .option('--template <slug>', 'the template to apply (default: "default")')
  .option('--inputs <file>', 'a JSON or YAML file of inputs')
  .addOption(setOption())
  .addOption(modeOption())
  .addOption(eventsOption())
  .option('--json', 'print only the run record, with its decision')
  .addHelpText(
    'after',
    '\nExits 0 when the run completed, with a decline too, and 1 when not.\nOn a temporary stack, it also exits 1 if an action of a live run was not delivered.',
  )
  .action(async (scenarioRef: string | undefined, options: RunOptions) =>
    (await import('./handlers.js')).run(scenarioRef, options),
  );
