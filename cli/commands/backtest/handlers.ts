import { accessSync, constants, createWriteStream, existsSync, statSync } from 'node:fs';
import path from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { ApiClient } from '../../../api/route-types';
import { MAX_FILE_BYTES } from '../../../lib/backtest/options';
import type { BacktestOptions } from '../../../lib/client';
import { loadConfig } from '../../../lib/config';
import type { Backtest, BacktestCheck } from '../../../lib/records/backtest';
import { formatPercent } from '../../../lib/records/scores';
import { ConveneError, messageOf } from '../../../lib/util/errors';
import { readUserFile } from '../../../lib/util/text-file';
import { printTable } from '../../output/table';
import { oneLine, printJson } from '../../output/terminal';
import { resolveScenarioRef } from '../../scenario-ref';
import { resolveBacktestId } from './find-backtest';
import { followBacktest } from './progress';
import { printCheck, printEstimate, printSummary } from './report';
import { EXIT, runAndExit } from './run-and-exit';

export interface FollowOptions {
  out?: string;
  json?: boolean;
  minAgreement?: number;
}

/** The flags that are sent as query parameters of the same name. */
type QueryFlags = Omit<BacktestOptions, 'fileName' | 'budgetUsd'>;

export interface RetryOptions extends FollowOptions {
  budget?: number;
}

export interface StartOptions extends RetryOptions, QueryFlags {
  check?: boolean;
}

export async function start(
  fileOrRef: string,
  file: string,
  options: StartOptions,
): Promise<never> {
  const scenarioRef = await resolveScenarioRef(loadConfig(), fileOrRef);
  const { out, json, minAgreement, check, budget: budgetUsd, ...flags } = options;
  const body = readUserFile(file, { maxBytes: MAX_FILE_BYTES });
  assertWritable(out, file);
  const query = { fileName: path.basename(file), budgetUsd, ...flags };
  return runAndExit(async (client, signal) => {
    if (flags.reuse) query.reuse = await resolveBacktestId(client, flags.reuse);
    const checkOnly = (): Promise<BacktestCheck> =>
      client.call('POST /batches/check', { query: { scenarioRef, ...query }, body });
    if (check) {
      const findings = await checkOnly();
      (json ? printJson : printCheck)(findings);
      return findings.problemCount === 0 ? EXIT.ok : EXIT.incomplete;
    }
    if (minAgreement !== undefined) requireExpectedColumn(await checkOnly());
    const started = await client.startBacktest(scenarioRef, body, query);
    printEstimate(started);
    return report(client, started, options, signal);
  });
}

export const watch = (given: string, options: FollowOptions): Promise<never> =>
  loadAndReport(given, options, (client, id) => client.getBacktest(id));

export const retry = (given: string, options: RetryOptions): Promise<never> =>
  loadAndReport(given, options, (client, id) =>
    client.call('POST /batches/:id/retry', {
      params: { id },
      query: { budgetUsd: options.budget },
    }),
  );

function loadAndReport(
  given: string,
  options: FollowOptions,
  load: (client: ApiClient, id: string) => Promise<Backtest>,
): Promise<never> {
  assertWritable(options.out);
  return runAndExit(async (client, signal) => {
    const backtest = await load(client, await resolveBacktestId(client, given));
    return report(client, backtest, options, signal);
  });
}

export function cancel(given: string, { json }: FollowOptions): Promise<never> {
  return runAndExit(async (client, signal) => {
    const id = await resolveBacktestId(client, given);
    const backtest = await followBacktest(client, await client.cancelBacktest(id), signal);
    const { completed, total } = backtest.progress;
    if (json) printJson(backtest);
    else
      console.log(
        `Backtest ${backtest.id} is ${backtest.status}; ${completed} of ${total} runs have a decision.`,
      );
    return signal.aborted ? EXIT.interrupted : EXIT.ok;
  });
}

export function remove(given: string): Promise<never> {
  return runAndExit(async (client) => {
    const id = await resolveBacktestId(client, given);
    await client.call('DELETE /batches/:id', { params: { id } });
    console.log(`Backtest ${id} is deleted.`);
    return EXIT.ok;
  });
}

export function list({ json }: FollowOptions): Promise<never> {
  return runAndExit(async (client) => {
    const { data } = await client.call('GET /batches');
    if (json) printJson(data);
    else
      printTable(data, {
        id: ({ id }) => id,
        status: ({ status }) => status,
        decided: ({ progress }) => `${progress.completed}/${progress.total}`,
        failed: ({ progress }) => progress.failed,
        scenario: ({ scenarioRef }) => scenarioRef,
        file: ({ fileName }) => fileName,
        created: ({ createdAt }) => createdAt,
      });
    return EXIT.ok;
  });
}

async function report(
  client: ApiClient,
  started: Backtest,
  { out, json, minAgreement }: FollowOptions,
  signal: AbortSignal,
): Promise<number> {
  for (const line of [`Backtest ${started.id}`, ...started.notes]) console.error(oneLine(line));
  const backtest = await followBacktest(client, started, signal);
  if (backtest.status === 'running') {
    console.error(
      `The backtest goes on whenever a stack is up: convene backtest watch|cancel ${backtest.id}`,
    );
    return EXIT.interrupted;
  }
  if (json) printJson({ ...backtest, rows: await client.listBacktestRows(backtest.id) });
  else await printSummary(client, backtest);
  if (out !== undefined) {
    const response = await client.callRaw('GET /batches/:id/result.csv', {
      params: { id: backtest.id },
    });
    await pipeline(response.body!, createWriteStream(out));
  }

  const { completed, total } = backtest.progress;
  // A server of release 0.1.0 sends no `leftToReview`.
  const undecided = total - completed - (backtest.summary.leftToReview ?? 0);
  if (undecided > 0) {
    console.error(
      `${undecided} of ${total} runs have no decision: convene backtest retry ${backtest.id}`,
    );
    return EXIT.incomplete;
  }
  return minAgreement === undefined || meetsMinAgreement(backtest, minAgreement)
    ? EXIT.ok
    : EXIT.belowMinAgreement;
}

/** A template with no expected values fails, so that a CI gate cannot pass on an empty column. */
function meetsMinAgreement({ summary }: Backtest, minAgreement: number): boolean {
  const failing = summary.templates.filter(
    ({ agreement }) => !agreement || agreement.rate < minAgreement,
  );
  for (const { templateId, agreement } of failing) {
    const found = agreement
      ? `agreement is ${formatPercent(agreement.rate)}`
      : 'no row has an expected value';
    console.error(
      oneLine(
        `${templateId}: ${found}, and --min-agreement asks for ${formatPercent(minAgreement)}.`,
      ),
    );
  }
  return failing.length === 0;
}

function requireExpectedColumn({ columns }: BacktestCheck): void {
  if (columns.some(({ isExpected }) => isExpected)) return;
  const message = '--min-agreement needs a column called "expected", or --column expected=Header.';
  throw new ConveneError('VALIDATION_ERROR', message);
}

/** Checks `--out` up front, so that a bad path is not found only after the backtest has run. */
function assertWritable(out: string | undefined, input?: string): void {
  if (out === undefined) return;
  try {
    const existing = existsSync(out) ? statSync(out) : undefined;
    const source = input === undefined ? undefined : statSync(input);
    if (existing?.isDirectory()) throw new Error('it is a folder');
    if (existing && existing.ino === source?.ino && existing.dev === source.dev) {
      throw new Error('it is the file that is being read');
    }
    if (/\.xlsx?$/i.test(out)) throw new Error('the result is CSV, so name it .csv');
    accessSync(existing ? out : path.dirname(out), constants.W_OK);
  } catch (error) {
    throw new ConveneError('VALIDATION_ERROR', `--out ${out}: ${messageOf(error)}`);
  }
}
