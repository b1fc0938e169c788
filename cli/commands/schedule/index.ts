import { Command } from 'commander';
import { setOption } from '../../options';
import { modeOption } from '../run/mode-option';
import type { CreateOptions, OutputOptions } from './handlers';

const handlers = () => import('./handlers.js');
const OVERLAPS = 'skip, buffer-one, buffer-all, cancel-other, terminate-other or allow-all';

export const scheduleCommand = new Command('schedule').description('run scenarios on a schedule');

const subcommand = (name: string, description: string): Command =>
  scheduleCommand
    .command(name)
    .description(description)
    .option('--json', 'print the result as JSON');

subcommand('create <scenarioRef>', 'create a schedule; give --cron or --every')
  .option('--id <id>', 'its name (default: a UUID)')
  .option('--cron <expression>', 'such as "0 9 * * MON-FRI"')
  .option('--every <duration>', 'such as 15m')
  .option('--timezone <name>', 'the zone of --cron, such as Europe/Berlin (default: UTC)')
  .option('--template <slug>', 'the template to apply (default: "default")')
  .option('--inputs <file>', 'a JSON or YAML file of inputs, which may use {{ schedule.time }}')
  .addOption(setOption())
  .addOption(modeOption())
  .option('--overlap <policy>', `while a run is still going: ${OVERLAPS} (default: skip)`)
  .option('--catchup-window <duration>', 'how late a firing may still start (default: 5m)')
  .option('--jitter <duration>', 'delay each firing by up to this much')
  .option('--paused', 'do not fire until it is resumed')
  .action(async (scenarioRef: string, options: CreateOptions) =>
    (await handlers()).create(scenarioRef, options),
  );

subcommand('list', 'list the schedules').action(async (options: OutputOptions) =>
  (await handlers()).list(options),
);

subcommand('pause <id>', 'stop a schedule from firing').action(
  async (id: string, options: OutputOptions) =>
    (await handlers()).pauseOrResume('pause', id, options),
);

subcommand('resume <id>', 'let a paused schedule fire again').action(
  async (id: string, options: OutputOptions) =>
    (await handlers()).pauseOrResume('resume', id, options),
);

subcommand('trigger <id>', 'fire a schedule now; exits 1 if the firing is skipped')
  .option('--overlap <policy>', `${OVERLAPS} (default: the schedule's)`)
  .action(async (id: string, options: OutputOptions & { overlap?: string }) =>
    (await handlers()).trigger(id, options),
  );

subcommand('delete <id>', 'delete a schedule, keeping its runs').action(
  async (id: string, options: OutputOptions) => (await handlers()).remove(id, options),
);
