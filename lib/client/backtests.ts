import type { Backtest } from '../records/backtest';
import { BacktestWaitTimeoutError } from './errors';
import { readFile, uploadInputs, type FileContent } from './files';
import { backtestPath, request, type ClientOptions } from './http';
import { createRetries, type WaitOptions } from './retries';

/** The query parameters of `POST /batches`. `convene backtest --help` explains each. */
export interface BacktestOptions {
  template?: string | string[];
  concurrency?: number;
  budgetUsd?: number;
  reuse?: string;
  fileName?: string;
  column?: string | string[];
  useDefault?: string | string[];
  sheet?: string;
  encoding?: string;
  decimal?: 'point' | 'comma';
  dates?: 'dmy' | 'mdy';
  percent?: 'fraction' | 'points';
  doubtful?: 'refuse' | 'keep';
}

export interface BacktestWaitOptions extends WaitOptions {
  /** Called with each state that is read, the last one included. */
  onProgress?: (backtest: Backtest) => void;
}

const POLL_MS = 500;
const MIN_READ_TIMEOUT_MS = 2000;

export async function startBacktest(
  server: ClientOptions,
  scenarioRef: string,
  cases: FileContent | readonly object[],
  options: BacktestOptions = {},
): Promise<Backtest> {
  const { bytes, name } = Array.isArray(cases)
    ? await encodeRows(server, cases)
    : await readFile(cases as FileContent);
  const query = { ...options, scenarioRef, fileName: options.fileName ?? name };
  return request(server, 'POST', '/batches', { query, body: bytes });
}

async function encodeRows(server: ClientOptions, rows: unknown[]): ReturnType<typeof readFile> {
  const retries = createRetries(server);
  const uploaded = [];
  for (const row of rows) uploaded.push(await uploadInputs(retries.request, row));
  return { bytes: new TextEncoder().encode(JSON.stringify(uploaded)), name: 'rows.json' };
}

export async function waitForBacktest(
  server: ClientOptions,
  backtestId: string,
  { onProgress, ...options }: BacktestWaitOptions = {},
): Promise<Backtest> {
  const path = backtestPath(backtestId);
  const retries = createRetries(
    server,
    options,
    (cause) => new BacktestWaitTimeoutError(backtestId, { cause }),
  );
  for (;;) {
    const backtest = await retries.request<Backtest>('GET', path, {
      minTimeoutMs: MIN_READ_TIMEOUT_MS,
    });
    retries.markReachable();
    onProgress?.(backtest);
    if (backtest.status !== 'running') return backtest;
    await retries.pause(POLL_MS);
  }
}
