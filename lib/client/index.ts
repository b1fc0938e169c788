import type { Backtest, BacktestRow, RowFilter } from '../records/backtest';
import type { ModelCall } from '../records/model-call';
import type { Review } from '../records/review';
import type { RunDescriptor } from '../run/descriptor';
import type { WireEvent } from '../run/event';
import type { JsonObject } from '../run/json';
import type { FileRef } from '../run/panel/definition';
import type { ScenarioRequest } from '../run/plan';
import type { RunRecord } from '../run/record';
import type { RunState } from '../run/state';
import type { RunStatus } from '../run/status';
import {
  startBacktest,
  waitForBacktest,
  type BacktestOptions,
  type BacktestWaitOptions,
} from './backtests';
import { decide, toDecidedRun, waitForEnd, type DecidedRun, type DecideOptions } from './decisions';
import { WaitTimeoutError } from './errors';
import { uploadFile, uploadInputs, type FileContent } from './files';
import {
  backtestPath,
  readJson,
  runPath,
  send,
  type ClientOptions,
  type RequestOptions,
} from './http';
import { createRetries, type WaitOptions } from './retries';
import { resolveSettings } from './settings';
import { streamEvents, type StreamOptions } from './stream-events';

export { BacktestWaitTimeoutError, RunFailedError, WaitTimeoutError } from './errors';
export { ApiError, runPath, type ClientOptions, type RequestOptions } from './http';
export type {
  Backtest,
  BacktestOptions,
  BacktestRow,
  BacktestWaitOptions,
  DecidedRun,
  DecideOptions,
  FileRef,
  ModelCall,
  Review,
  RunDescriptor,
  RunRecord,
  RunState,
  ScenarioRequest,
  StreamOptions,
  WaitOptions,
  WireEvent,
};

const REVIEWS_PER_PAGE = 200;
const ROWS_PER_PAGE = 1000;

export interface StartedRun {
  runId: string;
  sessionId: string;
  status: RunStatus;
}

export interface ModelCallPage {
  data: ModelCall[];
  total: number;
  /** Lower than was asked if more calls would be too large. The next page is at `offset + limit`. */
  limit: number;
  offset: number;
}

/** The API client, for Node and browsers. A failed request throws an `ApiError`. */
export class ConveneClient {
  private readonly server: ClientOptions;

  /** Without a `url`, in Node, it finds the server and the key as the `convene` command does. */
  constructor(options: Partial<ClientOptions> = {}) {
    this.server = resolveSettings(options);
  }

  /** Calls any route whose response is JSON or empty. */
  async request<Result>(method: string, path: string, options?: RequestOptions): Promise<Result> {
    return readJson(this.server, await this.send(method, path, options), options?.signal);
  }

  /** Calls any route, and returns the response unread. */
  send(method: string, path: string, options?: RequestOptions): Promise<Response> {
    return send(this.server, method, path, options);
  }

  /** Starts one run, however often it has to retry, then waits as `waitForDecision` does. */
  decide(request: ScenarioRequest, options?: DecideOptions): Promise<DecidedRun> {
    return decide(this.server, request, options);
  }

  /** Returns the completed run, or throws a `RunFailedError` or a `WaitTimeoutError`. */
  async waitForDecision(runId: string, options?: WaitOptions): Promise<DecidedRun> {
    const retries = createRetries(
      this.server,
      options,
      (cause) => new WaitTimeoutError(runId, { cause }),
    );
    return toDecidedRun(await waitForEnd(this.server, runId, retries));
  }

  /**
   * With an `idempotencyKey`, the call is safe to repeat after any failure. An input that is bytes,
   * a `Blob` or a `File` is uploaded first.
   */
  async startRun(
    body: ScenarioRequest | RunDescriptor,
    { idempotencyKey }: { idempotencyKey?: string } = {},
  ): Promise<StartedRun> {
    const headers = idempotencyKey ? { 'idempotency-key': idempotencyKey } : undefined;
    if ('inputs' in body)
      body = { ...body, inputs: await uploadInputs(this.request.bind(this), body.inputs) };
    return this.request('POST', '/runs', { body, headers });
  }

  /** Stores an image or a PDF. The result is the value for a panel's `type: file` input. */
  uploadFile(content: FileContent, name?: string): Promise<FileRef> {
    return uploadFile(this.request.bind(this), content, name);
  }

  /** `query` takes the parameters of `GET /runs`. */
  listRuns(query?: RequestOptions['query']): Promise<{ data: RunRecord[]; total: number }> {
    return this.request('GET', '/runs', { query });
  }

  async getRun(runId: string): Promise<RunRecord> {
    return this.request('GET', runPath(runId));
  }

  async getState(runId: string): Promise<RunState> {
    return this.request('GET', `${runPath(runId)}/state`);
  }

  /** A page of the run's model calls, oldest first. */
  async listModelCalls(
    runId: string,
    query?: { limit?: number; offset?: number; includeContent?: boolean },
  ): Promise<ModelCallPage> {
    return this.request('GET', `${runPath(runId)}/model-calls`, { query });
  }

  async cancelRun(runId: string, reason?: string): Promise<RunRecord> {
    return this.request('POST', `${runPath(runId)}/cancel`, { body: { reason } });
  }

  async retryRun(
    runId: string,
    body?: Pick<ScenarioRequest, 'inputs'> & { recompile?: boolean; fresh?: boolean },
  ): Promise<StartedRun> {
    return this.request('POST', `${runPath(runId)}/retry`, { body });
  }

  /** Yields the run's events, once each and in order, until the run ends. Reconnects if needed. */
  events(runId: string, options?: StreamOptions): AsyncGenerator<WireEvent, void> {
    return streamEvents(this.server, runId, options);
  }

  /** Waits until the run ends, with any status, and returns its record. */
  async finished(runId: string, options?: Pick<StreamOptions, 'signal'>): Promise<RunRecord> {
    const retries = createRetries({ ...this.server, retryForMs: 0 }, options);
    return waitForEnd(this.server, runId, retries);
  }

  /** Every open review, the longest wait first. `mine` omits those limited to other keys. */
  async listReviews(query: { mine?: boolean } = {}): Promise<Review[]> {
    const approvals = await this.readPages<{ review?: Review }>(
      '/approvals',
      query,
      REVIEWS_PER_PAGE,
    );
    const reviews = approvals.flatMap(({ review }) => review ?? []);
    // By id, because a review can move to the next page between two requests.
    return [...new Map(reviews.map((review) => [review.runId, review])).values()];
  }

  /** Returns the case, the panel's result, and any answer. */
  async getReview(runId: string): Promise<Review> {
    return createRetries(this.server).request('GET', `${runPath(runId)}/review`);
  }

  /** Confirms the panel's outcome or chooses another. It is sent once, and not retried. */
  async answerReview(
    runId: string,
    answer: { outcome: string; fields?: JsonObject; reason?: string },
  ): Promise<Review> {
    if (typeof answer !== 'object')
      throw new TypeError('answerReview takes a run id and { outcome, fields?, reason? }.');
    return this.request('POST', `${runPath(runId)}/review`, { body: answer });
  }

  /**
   * `cases` is a CSV, XLSX, JSON or JSON Lines file, or rows of inputs and `expected`. The request
   * is sent once, because a repeat would start a second backtest.
   */
  startBacktest(
    scenarioRef: string,
    cases: FileContent | readonly object[],
    options?: BacktestOptions,
  ): Promise<Backtest> {
    return startBacktest(this.server, scenarioRef, cases, options);
  }

  /** Returns the backtest's progress, and its summary so far. */
  async getBacktest(backtestId: string): Promise<Backtest> {
    return createRetries(this.server).request('GET', backtestPath(backtestId));
  }

  /** Returns the ended backtest, even if rows failed. May throw a `BacktestWaitTimeoutError`. */
  waitForBacktest(backtestId: string, options?: BacktestWaitOptions): Promise<Backtest> {
    return waitForBacktest(this.server, backtestId, options);
  }

  /** Every row with its results so far, in the file's order. */
  async listBacktestRows(
    backtestId: string,
    query: { filter?: RowFilter } = {},
  ): Promise<BacktestRow[]> {
    const path = `${backtestPath(backtestId)}/rows`;
    const rows = await this.readPages<BacktestRow>(path, query, ROWS_PER_PAGE);
    // By number, because a running backtest can move a filtered row to the next page.
    return [...new Map(rows.map((row) => [row.row, row])).values()];
  }

  /** The backtest is `running` until its runs in flight have ended. */
  async cancelBacktest(backtestId: string): Promise<Backtest> {
    return createRetries(this.server).request('POST', `${backtestPath(backtestId)}/cancel`);
  }

  private async readPages<Item>(
    path: string,
    query: RequestOptions['query'],
    limit: number,
  ): Promise<Item[]> {
    const items: Item[] = [];
    for (let offset = 0, total = 1; offset < total; offset += limit) {
      const page = await createRetries(this.server).request<{ data: Item[]; total: number }>(
        'GET',
        path,
        { query: { ...query, limit, offset } },
      );
      items.push(...page.data);
      total = page.total;
    }
    return items;
  }
}
