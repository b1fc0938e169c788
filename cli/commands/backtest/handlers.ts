import { accessSync, constants, createWriteStream, existsSync, statSync } from 'node:fs';
import path from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { ApiClient, QueryOf } from '../../../api/route-types';
import { MAX_FILE_BYTES } from '../../../lib/backtest/options';
import { loadConfig } from '../../../lib/config';
import type { Batch, BatchCheck } from '../../../lib/records/backtest';
import { ConveneError, messageOf } from '../../../lib/util/errors';
import { readUserFile } from '../../../lib/util/text-file';
import { printTable } from '../../output/table';
import { exitWhenPrinted, oneLine, printJson } from '../../output/terminal';
import { withServer } from '../../server/find-server';
import { stopSignal } from '../../stop-signal';
import { followBatch } from './progress';
import { allRows, percent, printCheck, printSummary } from './report';

export interface FollowOptions {
  out?: string;
  json?: boolean;
  minAgreement?: number;
}

/** The flags that are sent as query parameters of the same name. */
type QueryFlags = Pick<
  QueryOf<'POST /batches'>,
  | 'template'
  | 'concurrency'
  | 'column'
  | 'useDefault'
  | 'sheet'
  | 'encoding'
  | 'decimal'
  | 'dates'
  | 'percent'
>;

export interface StartOptions extends FollowOptions, QueryFlags {
  check?: boolean;
}

const EXIT = { sound: 0, incomplete: 1, disagreeing: 2, interrupted: 130 };

async function exitAfter(
  work: (client: ApiClient, signal: AbortSignal) => Promise<number>,
): Promise<never> {
  const signal = stopSignal();
  const code = await withServer(loadConfig(), signal, (client) => work(client, signal));
  return exitWhenPrinted(code);
}

export function start(scenarioRef: string, file: string, options: StartOptions): Promise<never> {
  const { out, json, minAgreement, check, ...flags } = options;
  const body = readUserFile(file, { maxBytes: MAX_FILE_BYTES });
  refuseUnwritable(out, file);
  const upload = { query: { scenarioRef, fileName: path.basename(file), ...flags }, body };
  return exitAfter(async (client, signal) => {
    const checkOnly = (): Promise<BatchCheck> => client.call('POST /batches/check', upload);
    if (check) {
      const findings = await checkOnly();
      (json ? printJson : printCheck)(findings);
      return findings.problemCount === 0 ? EXIT.sound : EXIT.incomplete;
    }
    if (minAgreement !== undefined) requireExpected(await checkOnly());
    return report(client, await client.call('POST /batches', upload), options, signal);
  });
}

export const watch = (id: string, options: FollowOptions): Promise<never> =>
  attach(options, (client) => client.call('GET /batches/:id', { params: { id } }));

export const retry = (id: string, options: FollowOptions): Promise<never> =>
  attach(options, (client) => client.call('POST /batches/:id/retry', { params: { id } }));

function attach(
  options: FollowOptions,
  find: (client: ApiClient) => Promise<Batch>,
): Promise<never> {
  refuseUnwritable(options.out);
  return exitAfter(async (client, signal) => report(client, await find(client), options, signal));
}

export function cancel(id: string, { json }: FollowOptions): Promise<never> {
  return exitAfter(async (client, signal) => {
    const batch = await followBatch(
      client,
      await client.call('POST /batches/:id/cancel', { params: { id } }),
      signal,
    );
    const { completed, total } = batch.progress;
    if (json) printJson(batch);
    else
      console.log(
        `Batch ${batch.id} is ${batch.status}; ${completed} of ${total} runs have a decision.`,
      );
    return signal.aborted ? EXIT.interrupted : EXIT.sound;
  });
}

export function list({ json }: FollowOptions): Promise<never> {
  return exitAfter(async (client) => {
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
    return EXIT.sound;
  });
}

async function report(
  client: ApiClient,
  started: Batch,
  { out, json, minAgreement }: FollowOptions,
  signal: AbortSignal,
): Promise<number> {
  for (const line of [`Batch ${started.id}`, ...started.notes]) console.error(oneLine(line));
  const batch = await followBatch(client, started, signal);
  if (batch.status === 'running') {
    console.error(
      `The batch goes on whenever a stack is up: convene batch watch|cancel ${batch.id}`,
    );
    return EXIT.interrupted;
  }
  if (json) printJson({ ...batch, rows: await allRows(client, batch) });
  else await printSummary(client, batch);
  if (out !== undefined) {
    const response = await client.callRaw('GET /batches/:id/result.csv', {
      params: { id: batch.id },
    });
    await pipeline(response.body!, createWriteStream(out));
  }

  const { completed, total } = batch.progress;
  if (completed < total) {
    console.error(
      `${total - completed} of ${total} runs have no decision: convene batch retry ${batch.id}`,
    );
    return EXIT.incomplete;
  }
  return minAgreement === undefined || agreesEnough(batch, minAgreement)
    ? EXIT.sound
    : EXIT.disagreeing;
}

/** With nothing to compare, nothing agrees: a gate must not pass on an empty column. */
function agreesEnough({ summary }: Batch, least: number): boolean {
  const short = summary.templates.filter(({ agreement }) => !agreement || agreement.rate < least);
  for (const { templateId, agreement } of short) {
    const found = agreement
      ? `agreement is ${percent(agreement.rate)}`
      : 'no row has an expected value';
    console.error(
      oneLine(`${templateId}: ${found}, and --min-agreement asks for ${percent(least)}.`),
    );
  }
  return short.length === 0;
}

function requireExpected({ columns }: BatchCheck): void {
  if (columns.some(({ isExpected }) => isExpected)) return;
  const message = '--min-agreement needs a column called "expected", or --column expected=Header.';
  throw new ConveneError('VALIDATION_ERROR', message);
}

/** Before the first run, rather than after the last. */
function refuseUnwritable(out: string | undefined, input?: string): void {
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
