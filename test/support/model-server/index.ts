import { EventEmitter, once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text as readText } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { newId } from './content';
import { readRequest, sendReply } from './exchange';
import { openai } from './openai';
import { createRouter } from './routes';
import type { ModelRequest, Respond } from './types';

export { awkward } from './awkward';
export type { ModelRequest, Reply, Respond } from './types';

interface ModelServerOptions {
  /** Default: a sentence that differs on every call. */
  respond?: Respond;
  /** The only key accepted. Default: any key, but not none. `null` needs no key, like Ollama. */
  apiKey?: string | null;
  /** What `GET …/models` lists. Default: a few of each vendor's. Any model can be called. */
  models?: string[];
}

export interface ModelServer {
  /** `http://127.0.0.1:PORT`. Any path prefix can follow. */
  url: string;
  /** Every request to a known endpoint, in order of arrival, refused ones too. */
  requests: ModelRequest[];
  /** Replaces the function that answers later requests. */
  respond(respond: Respond): void;
  /** Checks now, and whenever a request arrives or ends. Rejects if the server closes first. */
  until(predicate: (requests: ModelRequest[]) => unknown): Promise<void>;
  openRequests(): ModelRequest[];
  /** Also drops open connections. */
  close(): Promise<void>;
}

const variedText: Respond = (_, index) => `This is answer ${index + 1}, reference ${newId()}.`;

/** A stand-in for OpenAI, Azure, Ollama, Anthropic, Google and Bedrock, on loopback. */
export async function startModelServer(options: ModelServerOptions = {}): Promise<ModelServer> {
  let respond = options.respond ?? variedText;
  let closing: Promise<void> | undefined;
  const requests: ModelRequest[] = [];
  const changes = new EventEmitter().setMaxListeners(0);
  const route = createRouter(options.models);

  async function handle(req: IncomingMessage, res: ServerResponse): Promise<void> {
    const url = new URL(`http://127.0.0.1${req.url}`);
    const text = await readText(req);
    const endpoint = route(req, url);
    if (!endpoint) {
      const { body } = openai.error(404, `Invalid URL (${req.method} ${req.url})`);
      res.writeHead(404, { 'content-type': 'application/json' }).end(JSON.stringify(body));
      return;
    }
    const { request, rejection } = readRequest(endpoint, { req, url, text }, options.apiKey);
    const index = requests.push(request) - 1;
    const disconnected = new AbortController();
    const onClose = (): void => {
      if (request.state !== 'open') return;
      request.state = 'aborted';
      disconnected.abort();
      changes.emit('change');
    };
    res.once('close', onClose);
    if (res.destroyed) return onClose();
    changes.emit('change');

    const exchange = { endpoint, request, index };
    try {
      const given = rejection ?? (await respond(request, index));
      const reply = typeof given === 'string' ? { text: given } : given;
      if (reply.delayMs) await sleep(reply.delayMs, undefined, { signal: disconnected.signal });
      if (request.state !== 'open') return;
      request.reply = given;
      sendReply(res, exchange, reply);
    } catch (error) {
      if (request.state !== 'open') return;
      // A 400 is not retried, so a mistake in a test shows at once.
      request.reply = { status: 400, message: `The test's respond function failed: ${error}` };
      sendReply(res, exchange, request.reply);
    }
    changes.emit('change');
  }

  // Idle connections stay open: closing one while a client reuses it is an unplanned failure.
  const server = createServer({ keepAliveTimeout: 0 }, (req, res) => {
    handle(req, res).catch(() => res.destroy());
  });
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests,
    respond(next) {
      respond = next;
    },
    until: (predicate) =>
      new Promise((resolve, reject) => {
        const test = (): void => {
          try {
            if (predicate(requests)) resolve();
            else if (closing) reject(new Error(`The model server closed before: ${predicate}`));
            else return;
          } catch (error) {
            reject(error);
          }
          changes.off('change', test);
        };
        changes.on('change', test);
        test();
      }),
    openRequests: () => requests.filter(({ state }) => state === 'open'),
    close() {
      closing ??= new Promise((resolve) => server.close(() => resolve()));
      server.closeAllConnections();
      changes.emit('change');
      return closing;
    },
  };
}
