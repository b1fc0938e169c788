import type { ModelCall } from '../records/model-call';
import type { RunDescriptor } from '../run/descriptor';
import type { WireEvent } from '../run/event';
import type { FileRef } from '../run/panel/definition';
import type { ScenarioRequest } from '../run/plan';
import type { RunRecord } from '../run/record';
import type { RunState } from '../run/state';
import type { RunStatus } from '../run/status';
import {
  assertContentType,
  runPath,
  send,
  rethrowAsUnreachable,
  type ClientOptions,
  type RequestOptions,
} from './http';
import { streamEvents, type StreamOptions } from './stream-events';

export { ApiError, runPath, type ClientOptions, type RequestOptions } from './http';
export type {
  FileRef,
  ModelCall,
  RunDescriptor,
  RunRecord,
  RunState,
  ScenarioRequest,
  StreamOptions,
  WireEvent,
};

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
  constructor(private readonly server: ClientOptions) {
    if (!/^https?:\/\//i.test(server.url) || !URL.canParse(server.url)) {
      throw new TypeError(
        `url is ${JSON.stringify(server.url)}, but must be an address such as http://127.0.0.1:3000.`,
      );
    }
  }

  /** Calls any route whose response is JSON or empty. */
  async request<Result>(method: string, path: string, options?: RequestOptions): Promise<Result> {
    const response = await this.send(method, path, options);
    if (response.status === 204) return undefined as Result;
    assertContentType(response, 'application/json');
    const text = await response
      .text()
      .catch(rethrowAsUnreachable(this.server.url, options?.signal));
    return JSON.parse(text) as Result;
  }

  /** Calls any route, and returns the response unread. */
  send(method: string, path: string, options?: RequestOptions): Promise<Response> {
    return send(this.server, method, path, options);
  }

  /** With an `idempotencyKey`, the call is safe to repeat after any failure. */
  startRun(
    body: ScenarioRequest | RunDescriptor,
    { idempotencyKey }: { idempotencyKey?: string } = {},
  ): Promise<StartedRun> {
    const headers = idempotencyKey ? { 'idempotency-key': idempotencyKey } : undefined;
    return this.request('POST', '/runs', { body, headers });
  }

  /** Stores an image or a PDF. The result is the value for a panel's `type: file` input. */
  uploadFile(content: Uint8Array, name?: string): Promise<FileRef> {
    const headers = { 'content-type': 'application/octet-stream' };
    return this.request('POST', '/files', { body: content, query: { name }, headers });
  }

  /** `query` takes the parameters of `GET /runs`. */
  listRuns(query?: RequestOptions['query']): Promise<{ data: RunRecord[]; total: number }> {
    return this.request('GET', '/runs', { query });
  }

  getRun(runId: string): Promise<RunRecord> {
    return this.request('GET', runPath(runId));
  }

  getState(runId: string): Promise<RunState> {
    return this.request('GET', `${runPath(runId)}/state`);
  }

  /** A page of the run's model calls, oldest first. */
  listModelCalls(
    runId: string,
    query?: { limit?: number; offset?: number; includeContent?: boolean },
  ): Promise<ModelCallPage> {
    return this.request('GET', `${runPath(runId)}/model-calls`, { query });
  }

  cancelRun(runId: string, reason?: string): Promise<RunRecord> {
    return this.request('POST', `${runPath(runId)}/cancel`, { body: { reason } });
  }

  retryRun(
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
    const { lastEventSeq } = await this.getRun(runId);
    const events = this.events(runId, { ...options, afterSeq: lastEventSeq });
    while (!(await events.next()).done);
    options?.signal?.throwIfAborted();
    return this.getRun(runId);
  }
}
