import { Command, InvalidArgumentError } from 'commander';
import type { CheckResult } from '../../lib/models/check';
import type { ModelsListing, ProviderListing } from '../../lib/models/listing';
import { ConveneError } from '../../lib/util/errors';
import { printTable } from '../output/table';
import { flushAndExit, oneLine, printJson } from '../output/terminal';

interface ModelsOptions {
  check?: boolean;
  json?: boolean;
  timeout: number;
}

const MAX_TIMEOUT_SECONDS = 3600;

export const modelsCommand = new Command('models')
  .description('list the model providers, their limits and prices, and the budget')
  .argument('[model...]', 'with --check: further models to try, as provider/model')
  .option('--check', 'try each configured provider with a tiny request; exits 1 if one fails')
  .option('--timeout <seconds>', 'with --check: how long to wait for an answer', parseSeconds, 30)
  .option('--json', 'print the result as JSON')
  .action(async (models: string[], { check, json, timeout }: ModelsOptions) => {
    if (models.length > 0 && !check) {
      throw new ConveneError('VALIDATION_ERROR', 'To try a model, add --check.');
    }
    const { loadConfig } = await import('../../lib/config/index.js');
    const { readProject } = await import('../../lib/models/project.js');
    const project = readProject(loadConfig(), {});
    if (!check) {
      const { listModels } = await import('../../lib/models/listing.js');
      return (json ? printJson : printListing)(listModels(project));
    }

    const { checkProviders } = await import('../../lib/models/check.js');
    const { openDispatchers } = await import('../../lib/models/proxy.js');
    const results = await checkProviders(project, {
      models,
      timeoutMs: Math.ceil(timeout * 1000),
      dispatcherFor: openDispatchers(process.env),
    });
    if (results.length === 0) {
      throw new ConveneError(
        'MODEL_NOT_CONFIGURED',
        'No provider is configured. `convene models` lists the variables to set.',
      );
    }
    (json ? printJson : printResults)(results);
    // A connection that is still being opened would keep the process alive.
    await flushAndExit(results.every(({ ok }) => ok) ? 0 : 1);
  });

function parseSeconds(text: string): number {
  const seconds = Number(text);
  if (seconds > 0 && seconds <= MAX_TIMEOUT_SECONDS) return seconds;
  throw new InvalidArgumentError(`Give a number of seconds, up to ${MAX_TIMEOUT_SECONDS}.`);
}

function printListing({ providers, defaultModel, budget }: ModelsListing): void {
  printTable(providers, {
    provider: ({ name }) => name,
    status: describeStatus,
    'base url': ({ baseUrl }) => baseUrl,
    'at once': ({ limits }) => limits.maxConcurrent,
    'a minute': ({ limits }) => limits.requestsPerMinute,
  });
  for (const { name, status, problem } of providers) {
    if (status === 'invalid') console.log(oneLine(`${name}: ${problem}`));
  }

  const priced = providers.flatMap(({ name, prices }) =>
    Object.entries(prices).map(([id, price]) => ({ model: `${name}/${id}`, ...price })),
  );
  if (priced.length > 0) {
    console.log('\nPrices, in dollars a million tokens:');
    printTable(priced, {
      model: ({ model }) => model,
      input: ({ input }) => input,
      output: ({ output }) => output,
      'cached input': ({ cachedInput, input }) => cachedInput ?? input,
      'cache write': ({ cacheWrite, input }) => cacheWrite ?? input,
    });
  }

  const limits = [
    ...(budget.usdPerDay === undefined ? [] : [`$${budget.usdPerDay} a day`]),
    ...(budget.usdPerRun === undefined ? [] : [`$${budget.usdPerRun} a run`]),
  ];
  const model = defaultModel?.name ?? defaultModel?.problem ?? 'none (CONVENE_MODEL is not set)';
  console.log(`\nDefault model: ${oneLine(model)}`);
  console.log(`Budget: ${limits.join(', ') || 'none'}`);
}

function describeStatus({ status, missing }: ProviderListing): string {
  if (status === 'assumed') return 'assumed (OLLAMA_HOST is not set)';
  return missing ? `needs ${missing}` : status;
}

function printResults(results: CheckResult[]): void {
  const width = Math.max(...results.map(({ name }) => name.length));
  for (const { name, ok, detail, durationMs } of results) {
    const outcome = ok ? `${detail} in ${durationMs} ms` : detail;
    console.log(`${ok ? 'ok    ' : 'failed'}  ${oneLine(name).padEnd(width)}  ${oneLine(outcome)}`);
  }
}
