import { Command, Option } from 'commander';
import { setOption } from '../../options';
import type { ExportOptions } from './export';
import type { ListOptions, VoteOptions } from './handlers';
import type { ReviewOptions } from './review';

const handlers = () => import('./handlers.js');

export const approvalsCommand = new Command('approvals').description(
  'see the runs that wait for a person, review their cases, and cast ballots',
);

approvalsCommand
  .command('list')
  .description('list the waiting reviews and ballots, the longest wait first')
  .argument('[run]', "a run's id, or its start: show its inputs and what the agents said")
  .option('--mine', 'leave out those that are limited to other keys')
  .option('--limit <count>', 'at most 200', '50')
  .option('--offset <count>', 'how many to pass over')
  .option('--json', 'print the page as JSON')
  .action(async (id: string | undefined, options: ListOptions) =>
    (await handlers()).list(id, options),
  );

approvalsCommand
  .command('vote')
  .description('cast a ballot, which cannot be changed afterwards')
  .argument('<run>', "a run's id, or enough of its start to tell it from the others")
  .argument('<vote>', 'approve, reject or abstain')
  .option('--reason <text>', 'sent with the ballot')
  .option('--seat <participantId>', 'needed when the run has several people')
  .option('--proposal <id>', 'needed when the run has several proposals')
  .option('--json', 'print the ballot as JSON')
  .action(async (id: string, vote: string, options: VoteOptions) =>
    (await handlers()).vote(id, vote, options),
  );

approvalsCommand
  .command('review')
  .description("show a panel's case, or decide it, which cannot be changed afterwards")
  .argument('<run>', "a run's id, or enough of its start to tell it from the others")
  .argument('[outcome]', "the panel's outcome to confirm it, or another one")
  .addOption(setOption("give or correct one of the outcome's fields; repeatable"))
  .option('--reason <text>', 'recorded with the decision')
  .option('--json', 'print the review as JSON')
  .action(async (id: string, outcome: string | undefined, options: ReviewOptions) =>
    (await import('./review.js')).review(id, outcome, options),
  );

approvalsCommand
  .command('export')
  .description("write a panel's reviewed runs as a backtest file, with each outcome as expected")
  .argument('<panel>', "a panel file's path, or its ref")
  .requiredOption('--out <file>', 'a .csv file, or a .jsonl file for JSON Lines')
  .addOption(new Option('--mode <mode>', 'only runs of this mode').choices(['live', 'sandbox']))
  .option('--after <time>', 'only runs created after this ISO 8601 date or time')
  .option('--before <time>', 'only runs created before it')
  .action(async (panel: string, options: ExportOptions) =>
    (await import('./export.js')).exportLabels(panel, options),
  );
