import { STATUS_CODES, type IncomingMessage, type ServerResponse } from 'node:http';
import { unescape } from 'node:querystring';
import { check, fillAnswer, newId } from './content';
import type { Endpoint, ModelRequest, Reply } from './types';

function parseBody(text: string): unknown {
  try {
    return text ? JSON.parse(text) : undefined;
  } catch {
    return text;
  }
}

function readPrompt(endpoint: Endpoint, request: ModelRequest): void {
  const { body, path } = request;
  if (endpoint.api === 'models') return;
  check(body && typeof body === 'object', 'The request body is not a JSON object.');
  check(request.model, 'You must provide a model parameter.');
  const { texts, tools = [], toolResults = [] } = endpoint.read(request);
  Object.assign(request, { text: texts.join('\n'), tools, toolResults });
  const streamed = body.stream || /:streamGenerateContent$|\/converse-stream$/.test(path);
  check(!streamed, "Unsupported value: 'stream' must be false on this server.");
}

function keyError(
  key: string | undefined,
  expected: string | null | undefined,
): string | undefined {
  if (expected === null) return undefined;
  if (!key) return 'You did not provide an API key.';
  if (expected === undefined || key === expected) return undefined;
  const shown = Math.min(8, Math.floor(key.length / 2));
  const masked = key.slice(0, shown).padEnd(key.length - Math.floor(shown / 2), '*');
  return `Incorrect API key provided: ${masked}${key.slice(masked.length)}.`;
}

/** Builds the record of a request, with the failure that the vendor would refuse it with, if any. */
export function readRequest(
  endpoint: Endpoint,
  { req, url, text }: { req: IncomingMessage; url: URL; text: string },
  apiKey: string | null | undefined,
): { request: ModelRequest; rejection?: Reply } {
  const body: any = parseBody(text);
  const modelInPath = endpoint.path.exec(url.pathname)?.[1];
  const request: ModelRequest = {
    vendor: endpoint.vendor.name,
    api: endpoint.api,
    path: url.pathname,
    query: Object.fromEntries(url.searchParams),
    headers: req.headers,
    body,
    model: modelInPath ? unescape(modelInPath) : (body?.model ?? ''),
    text: '',
    tools: [],
    toolResults: [],
    state: 'open',
  };
  let rejection: Reply | undefined;
  try {
    readPrompt(endpoint, request);
  } catch (error) {
    rejection = { status: 400, message: (error as Error).message };
  }
  const message = keyError(endpoint.vendor.key(request), apiKey);
  return { request, rejection: message ? { status: 401, message } : rejection };
}

type Description = Exclude<Reply, string>;

function render(
  endpoint: Endpoint,
  request: ModelRequest,
  reply: Description,
  index: number,
): { status: number; body: object | string; headers?: object; failed: boolean } {
  if ('raw' in reply) {
    const { raw, status = 200, contentType = 'application/json' } = reply;
    return { status, body: raw, headers: { 'content-type': contentType }, failed: status >= 300 };
  }
  if ('status' in reply) {
    const { status, message = STATUS_CODES[status] ?? 'Error', code } = reply;
    return { status, ...endpoint.vendor.error(status, message, code), failed: true };
  }
  if ('errorIn200' in reply) {
    const message = reply.errorIn200 === true ? 'The server had an error.' : reply.errorIn200;
    const body =
      endpoint.errorIn200?.(message, request) ?? endpoint.vendor.error(500, message).body;
    return { status: 200, body, failed: true };
  }
  const failed = 'breakConnection' in reply;
  const answer = fillAnswer(failed ? { text: 'This reply is cut off.' } : reply, request, index);
  return { status: 200, body: endpoint.write(answer, request), failed };
}

/** Sends `reply` in the vendor's format, and records the outcome in `request`. */
export function sendReply(
  res: ServerResponse,
  { endpoint, request, index }: { endpoint: Endpoint; request: ModelRequest; index: number },
  reply: Description,
): void {
  const { status, body, headers, failed } = render(endpoint, request, reply, index);
  const bytes = Buffer.from(typeof body === 'string' ? body : JSON.stringify(body));
  res.writeHead(status, {
    'content-type': 'application/json',
    'content-length': bytes.length,
    [endpoint.vendor.requestIdHeader]: newId('req_'),
    ...headers,
    ...reply.headers,
  });
  request.state = failed ? 'failed' : 'answered';
  if (!('breakConnection' in reply)) {
    request.response = body;
    res.end(bytes);
  } else if (reply.breakConnection === 'before') {
    res.destroy();
  } else {
    res.write(bytes.subarray(0, bytes.length >> 1), () => res.destroy());
  }
}
