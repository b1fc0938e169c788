import { Command } from 'commander';
import type { ListOptions, VoteOptions } from './handlers';

const handlers = () => import('./handlers.js');

export const approvalsCommand = new Command('approvals').description(
  "see the runs that wait for a person, and cast that person's ballot",
);

approvalsCommand
  .command('list')
  .description('list the waiting seats, the longest wait first')
  .argument('[run]', "a run's id, or its start: show its inputs and what the agents said")
  .option('--mine', 'leave out seats that are limited to other keys')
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
  .option('--json', 'print the ballot as JSON')
  .action(async (id: string, vote: string, options: VoteOptions) =>
    (await handlers()).vote(id, vote, options),
  );
