import { Command, InvalidArgumentError, Option } from 'commander';
import { DURATION, durationMs } from '../../../lib/util/duration';
import type { TestOptions } from './handlers';

function parseTimeout(text: string): number {
  const ms = DURATION.test(text) ? durationMs(text) : 0;
  if (ms > 0 && ms <= durationMs('24h')) return ms;
  throw new InvalidArgumentError('Write a duration of up to 24h, such as 30s or 10m.');
}

/** In `--junit panels/refund.yaml`, the report would overwrite the panel. */
function parseReportFile(file: string): string {
  if (!/\.(ya?ml|json)$/i.test(file)) return file;
  throw new InvalidArgumentError('Name the XML file to write, such as results.xml.');
}

export const testCommand = new Command('test')
  .description("run panels' tests and packs' fixtures, on a temporary stack")
  .argument('[file...]', "panel files, scenarios, folders or refs (default: all of the project's)")
  .option('--record', 'ask the models, and save their replies for later runs to replay')
  .addOption(
    new Option('--live', 'ask the models, and leave the recording as it is').conflicts('record'),
  )
  .option('--junit <file>', 'also write the results as JUnit XML', parseReportFile)
  .addOption(
    new Option('--timeout <duration>', 'the longest that one test may take')
      .argParser(parseTimeout)
      .default(durationMs('10m'), '10m'),
  )
  .addHelpText(
    'after',
    '\nExits 0 when every test passed, and 1 when one did not or none was found.',
  )
  .action(async (targets: string[], options: TestOptions) =>
    (await import('./handlers.js')).test(targets, options),
  );
