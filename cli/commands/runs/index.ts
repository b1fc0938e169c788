import { Command, Option } from 'commander';
import { collect, eventsOption, setOption } from '../../options';
import type { ForkOptions } from './fork';
import type { ExportOptions, ListOptions, RetryOptions, WatchOptions } from './handlers';
import type { VerifyOptions } from './verify';

const handlers = () => import('./handlers.js');
const actionHandlers = () => import('./actions.js');
const callsHandler = () => import('./calls.js');
const verifyHandlers = () => import('./verify.js');
const ID_HELP = "a run's id, or enough of its start to tell it from the others";

export const runsCommand = new Command('runs').description('look at runs, and act on them');

runsCommand
  .command('list')
  .description('list runs, newest first')
  .option('--status <list>', 'any of these, such as failed,cancelled')
  .option('--scenario <text>', 'a part of the scenario ref')
  .option('--tags <list>', 'all of these')
  .option('--search <text>', 'a part of the id, a tag, the label or the policy')
  .option('--schedule <id>', "only this schedule's runs")
  .option('--archived', 'include archived runs')
  .option('--limit <count>', 'at most 200', '20')
  .option('--offset <count>', 'how many to pass over')
  .option('--json', 'print the page as JSON')
  .action(async (options: ListOptions) => (await handlers()).list(options));

runsCommand
  .command('show')
  .description('show a run, its participants and its outcome')
  .argument('<id>', ID_HELP)
  .option('--json', 'print the run record')
  .action(async (id: string, options: { json?: boolean }) => (await handlers()).show(id, options));

runsCommand
  .command('watch')
  .description("print a run's events, or a panel's answers, from the first until it ends")
  .argument('<id>', ID_HELP)
  .addOption(eventsOption())
  .option('--json', 'print each event as a line of JSON')
  .addHelpText(
    'after',
    '\nExits 0 when the run completed, and 1 when not. Ctrl-C leaves it running.',
  )
  .action(async (id: string, options: WatchOptions) => (await handlers()).watch(id, options));

runsCommand
  .command('calls')
  .description("list a run's model calls, with their time, tokens and cost")
  .argument('<id>', ID_HELP)
  .option('--json', 'print a JSON list, with each request and reply')
  .action(async (id: string, options: { json?: boolean }) =>
    (await callsHandler()).calls(id, options),
  );

runsCommand
  .command('actions')
  .description("list a run's actions and notifications, with what was or would be sent")
  .argument('<id>', ID_HELP)
  .option('--json', 'print a JSON list, with each attempt')
  .action(async (id: string, options: { json?: boolean }) =>
    (await actionHandlers()).actions(id, options),
  );

runsCommand
  .command('resend')
  .description('send an action again, with the same Idempotency-Key and body')
  .argument('<id>', ID_HELP)
  .argument('[action]', "an action's id, or its start (default: the only failed or pending one)")
  .option('--json', 'print the action as JSON')
  .addHelpText('after', '\nWaits for one attempt. Exits 0 when it was delivered, and 1 when not.')
  .action(async (id: string, action: string | undefined, options: { json?: boolean }) =>
    (await actionHandlers()).resend(id, action, options),
  );

runsCommand
  .command('skip')
  .description('give up a pending or failed action for good')
  .argument('<id>', ID_HELP)
  .argument('[action]', "an action's id, or its start (default: the only failed or pending one)")
  .option('--json', 'print the action as JSON')
  .action(async (id: string, action: string | undefined, options: { json?: boolean }) =>
    (await actionHandlers()).skip(id, action, options),
  );

runsCommand
  .command('cancel')
  .description('cancel a run')
  .argument('<id>', ID_HELP)
  .option('--reason <text>', "kept in the run's record")
  .option('--json', 'print the run record')
  .action(async (id: string, options: { reason?: string; json?: boolean }) =>
    (await handlers()).cancel(id, options),
  );

runsCommand
  .command('retry')
  .description('run a failed or cancelled run again, as a new run')
  .argument('<id>', ID_HELP)
  .option('--recompile', "use today's pack, not the plan that the run pinned")
  .option('--inputs <file>', 'a JSON or YAML file of corrected inputs; implies --recompile')
  .option('--fresh', 'ask the models again and repeat the steps; reuse nothing')
  .option('--watch', 'then watch the new run')
  .addOption(new Option('--json', "print the new run's ids").conflicts('watch'))
  .action(async (id: string, options: RetryOptions) => (await handlers()).retry(id, options));

runsCommand
  .command('fork')
  .description('try a run again with one thing changed, and pay only for what changed')
  .argument('<id>', ID_HELP)
  .option(
    '--seat <seat.key=value>',
    'change a key of a seat; null removes a key or a seat, and a prompt takes @PATH; repeatable',
    collect,
  )
  .option('--seats <file>', "a JSON or YAML file of seats, laid over the panel's")
  .addOption(setOption("one input, laid over the run's; repeatable. A file input takes @PATH"))
  .option('--inputs <file>', "a JSON or YAML file of inputs, laid over the run's")
  .option('--template <id>', "another template of a pack's scenario")
  .option('--recompile', "start from today's files, not the plan that the run pinned")
  .option('--json', 'print both runs, and what was spent and saved, as JSON')
  .addHelpText(
    'after',
    '\nExits 0 when the fork completed, and 1 when not. Ctrl-C leaves it running.',
  )
  .action(async (id: string, options: ForkOptions) =>
    (await import('./fork.js')).fork(id, options),
  );

runsCommand
  .command('export')
  .description('print everything that is kept of a run')
  .argument('<id>', ID_HELP)
  .addOption(new Option('--format <format>').choices(['json', 'jsonl']).default('json'))
  .addOption(new Option('--json', 'the same as --format json').conflicts('format'))
  .option('--raw', 'add the MACP messages as raw events')
  .action(async (id: string, options: ExportOptions) => (await handlers()).exportRun(id, options));

runsCommand
  .command('verify-audit')
  .description("check the guards' hash chains in an exported run; needs no server")
  .argument('<file>', 'what `convene runs export` printed, in either format')
  .option('--json', 'print the findings as JSON')
  .addHelpText('after', '\nExits 1 when an entry was altered or is missing.')
  .action(async (file: string, options: { json?: boolean }) =>
    (await verifyHandlers()).verifyAudit(file, options),
  );

runsCommand
  .command('receipt')
  .description("print the runtime's signed receipt for a run's decision")
  .argument('<id>', ID_HELP)
  .option('--json', 'changes nothing: a receipt is JSON')
  .action(async (id: string) => (await verifyHandlers()).receipt(id));

runsCommand
  .command('verify')
  .description("check an export's receipt and seal, and that nothing they sign was changed")
  .argument('<file>', 'what convene runs export printed')
  .option(
    '--keys <file|url>',
    'the public keys to trust (default: those that the server publishes)',
  )
  .option('--require-seal', 'fail an export that has no seal, such as that of a 0.1.0 run')
  .option('--json', 'print the result as JSON')
  .addHelpText(
    'after',
    '\nExits 0 only if every check passes. With a file of keys it needs no server.',
  )
  .action(async (file: string, options: VerifyOptions) =>
    (await verifyHandlers()).verify(file, options),
  );
