import { Command } from 'commander';
import { collect } from '../../options';
import type { AdviseOptions, ScoresOptions } from './score-handlers';

const handlers = () => import('./score-handlers.js');

export const scoreCommands = [
  new Command('scores')
    .description('score the panel and each seat against the "expected" column')
    .argument('<id>')
    .option('--template <slug>', "the template to score (default: the backtest's first)")
    .option('--json', 'print the scores as JSON')
    .action(async (id: string, options: ScoresOptions) => (await handlers()).scores(id, options)),
  new Command('compare')
    .description('test whether one backtest is right more often than another on the same rows')
    .argument('<id>')
    .argument('<otherId>')
    .option('--json', 'print the comparison as JSON')
    .action(async (id: string, otherId: string, options: ScoresOptions) =>
      (await handlers()).compare(id, otherId, options),
    ),
  new Command('advise')
    .description('find the cheapest panel that is as accurate, with no model call')
    .argument('<id>')
    .option(
      '--errors <expected:decided=cost>',
      'what a kind of mistake costs, such as escalate:refund=20 or *:refund=5; may be repeated (default: 1 each)',
      collect,
    )
    .option('--json', 'print the advice as JSON')
    .action(async (id: string, options: AdviseOptions) => (await handlers()).advise(id, options)),
];
