import { Command, Option } from 'commander';
import type { WhatIfOptions } from './handlers';

export const whatIfCommand = new Command('what-if')
  .description('find the past decisions that another policy would have refused')
  .argument('[run]', "one run's id, or its start (default: every run that the filters leave)")
  .option('--policy <id>', 'a policy that the server knows')
  .addOption(
    new Option('--rules <file>', 'a JSON or YAML file: a policy, or only its rules').conflicts(
      'policy',
    ),
  )
  .option('--backtest <id>', "only this backtest's runs")
  .addOption(new Option('--batch <id>', 'the same as --backtest').conflicts('backtest'))
  .option('--schedule <id>', "only this schedule's runs")
  .option('--scenario <text>', 'a part of the scenario ref')
  .option('--tags <list>', 'all of these')
  .option('--since <time>', 'only runs created after this date or ISO time')
  .option('--until <time>', 'only runs created before it')
  .option('--json', 'print the result as JSON')
  .action(async (id: string | undefined, options: WhatIfOptions) =>
    (await import('./handlers.js')).whatIf(id, options),
  );
