// Lists and calls a server's tools, and waits out its outages. No secret leaves this file.
import { setTimeout as sleep } from 'node:timers/promises';
import { retryDelayMs } from '../gateway/send-with-retries';
import { objectsIn } from '../models/apis/json';
import type { Secrets } from '../remote/secrets';
import { asText, type JsonObject } from '../run/json';
import type { ToolServer } from '../run/panel/tools';
import { wellFormed } from '../scenario/panels/answer';
import { isConveneError, messageOf } from '../util/errors';
import { shorten } from '../util/text';
import { ServerFailure } from './failure';
import { readListing, type ListedTool } from './listing';
import type { PoolRequest, ToolPool } from './pool';
import { readResult, type ToolResult } from './results';
import { resolveTarget } from './target';

/** The seat cannot have its tools, and so is absent. */
export class ToolUnavailableError extends Error {
  override name = 'ToolUnavailableError';
}

export interface RequestOptions extends Pick<PoolRequest, 'signal' | 'beforeSend'> {
  /** Called with why the request is taking long, whenever that may have changed. */
  onWaiting: (reason: string) => void;
  /** A variable's value that this holds is no secret, and is not masked in a list or a result. */
  publicText?: string;
}

const SLOW_AFTER_MS = 3000;
const MAX_LIST_PAGES = 50;
const MAX_MESSAGE_CHARS = 1000;

export function listTools(
  pool: ToolPool,
  server: ToolServer,
  options: RequestOptions,
): Promise<ListedTool[]> {
  return withServer(pool, server, options, async (request, mask) => {
    const tools: JsonObject[] = [];
    let cursor: string | undefined;
    for (let page = 0; page === 0 || cursor; page += 1) {
      if (page === MAX_LIST_PAGES)
        throw new ServerFailure(`Its list of tools has more than ${MAX_LIST_PAGES} pages.`);
      const response = await request('tools/list', cursor ? { cursor } : {}, true);
      if ('error' in response) throw new ServerFailure(`It lists no tools: ${response.error}`);
      tools.push(...objectsIn(response.result.tools));
      cursor = asText(response.result.nextCursor);
    }
    return readListing(tools, server.allow, mask);
  });
}

export function callTool(
  pool: ToolPool,
  server: ToolServer,
  { tool, args, meta }: { tool: ListedTool; args: JsonObject; meta: JsonObject },
  options: RequestOptions,
): Promise<ToolResult> {
  return withServer(pool, server, options, async (request, mask) => {
    const params = { name: tool.name, arguments: args, _meta: meta };
    const response = await request('tools/call', params, tool.isRepeatable);
    return readResult(response, mask);
  });
}

type Request = (
  method: string,
  params: JsonObject,
  isRepeatable: boolean,
) => ReturnType<ToolPool['request']>;

/** Gives `work` a request that is retried, and turns each failure into a `ToolUnavailableError`. */
async function withServer<Result>(
  pool: ToolPool,
  server: ToolServer,
  { signal, beforeSend, onWaiting, publicText }: RequestOptions,
  work: (request: Request, mask: (text: string) => string) => Promise<Result>,
): Promise<Result> {
  let secrets: Secrets | undefined;
  let lastFailure = 'It has not answered.';
  function describe(text: string): string {
    const line = (secrets?.mask(text) ?? text).replace(/[\s\p{Cc}]+/gu, ' ');
    return aboutServer(server.name, wellFormed(shorten(line, MAX_MESSAGE_CHARS)));
  }
  const slowTimer = setTimeout(() => onWaiting(describe(lastFailure)), SLOW_AFTER_MS);

  try {
    const resolved = resolveTarget(server);
    secrets = resolved.secrets;
    const request: Request = async (method, params, isRepeatable) => {
      // Counted by kind, so that a long outage does not use up the attempts after it.
      const counts = new Map<number, number>();
      for (let failures = 0; ; failures += 1) {
        try {
          return await pool.request({ ...resolved, method, params, signal, beforeSend });
        } catch (error) {
          if (!(error instanceof ServerFailure)) throw error;
          const { maxAttempts = 1, mayHaveRun, retryAfterMs } = error.details;
          if (mayHaveRun && !isRepeatable)
            throw new ServerFailure(`${notRepeated(String(params.name))} ${error.message}`);
          counts.set(maxAttempts, (counts.get(maxAttempts) ?? 0) + 1);
          if (counts.get(maxAttempts) === maxAttempts) throw error;
          lastFailure = error.message;
          onWaiting(describe(lastFailure));
          await sleep(retryDelayMs(failures, retryAfterMs), undefined, { signal });
        }
      }
    };
    // A result may link to the server's own pages.
    const origin = 'url' in resolved.target ? `${new URL(resolved.target.url).origin}/` : '';
    const known = `${publicText ?? ''}\n${origin}`;
    return await work(request, (text) => resolved.secrets.maskLong(text, known));
  } catch (error) {
    if (signal.aborted)
      throw new ToolUnavailableError(`${messageOf(signal.reason)} ${describe(lastFailure)}`);
    if (!(error instanceof ServerFailure) && !isConveneError(error, 'INVALID_CONFIG')) throw error;
    throw new ToolUnavailableError(describe(error.message));
  } finally {
    clearTimeout(slowTimer);
  }
}

/** Makes the server the subject of a failure's first sentence. */
function aboutServer(name: string, failure: string): string {
  const subject = `The tool server "${name}"`;
  if (failure.startsWith('It ')) return subject + failure.slice('It'.length);
  // A variable's name keeps its capitals.
  const clause = failure.replace(/^(A|[A-Z][a-z]+)(?= )/, (word) => word.toLowerCase());
  return `${subject} is unavailable: ${clause}`;
}

export function notRepeated(tool: string): string {
  return `A call of ${tool} was interrupted, and is not repeated, because the tool is not idempotent.`;
}
