// The SDK's client for one agent. It uses the seat's `fetch`, and fails with `RemoteError`s.
import type { Message, Task } from '@a2a-js/sdk';
import { ClientFactory, JsonRpcTransportFactory, RestTransportFactory } from '@a2a-js/sdk/client';
import { A2AError, TaskNotFoundError } from '@a2a-js/sdk/errors';
import { messageOf } from '../util/errors';
import { findCard } from './a2a-card';
import { RemoteError, type RemoteFetch } from './protocol';
import { statusError } from './response';

export interface A2aAgent {
  /** The media types that its card accepts, for any of its skills. */
  inputModes: string[];
  send(message: Message, signal: AbortSignal): Promise<Message | Task>;
  /** Undefined if the agent does not know the task. */
  getTask(id: string, signal: AbortSignal): Promise<Task | undefined>;
  cancelTask(id: string, signal: AbortSignal): Promise<unknown>;
}

interface ConnectOptions {
  address: string;
  fetch: RemoteFetch;
  signal: AbortSignal;
  /** The limit for a response. Default: that of `fetch`. */
  maxBytes?: number;
}

/** For a card or a task's state, which need no work. A dead connection must not use up the seat's time. */
const READ_TIMEOUT_MS = 20_000;
const JSON_RPC_INTERNAL_ERROR = -32603;
const TASK_NOT_FOUND = /TASK_NOT_FOUND|"code":\s*-32001\b/;

export async function connect({
  address,
  fetch,
  signal,
  maxBytes,
}: ConnectOptions): Promise<A2aAgent> {
  const card = await withReadTimeout(signal, (limited) =>
    findCard(address, (url, init) => fetch(url, { ...init, signal: limited })),
  );
  const { origin } = new URL(card.supportedInterfaces[0]!.url);
  const cause = origin === new URL(address).origin ? '' : `Its agent card names ${origin}. `;

  // The SDK's errors for HTTP statuses lack the status and Retry-After.
  async function fetchImpl(url: string | URL | Request, init?: RequestInit): Promise<Response> {
    const response = await fetch(url, { ...init, maxBytes });
    if (response.ok) return response;
    const error = await statusError(response.clone());
    if (TASK_NOT_FOUND.test(await response.text().catch(() => ''))) throw new TaskNotFoundError();
    throw error;
  }
  const options = { fetchImpl, legacyCompat: { enabled: true } };
  const transports = [new JsonRpcTransportFactory(options), new RestTransportFactory(options)];
  const client = await new ClientFactory({ transports }).createFromAgentCard(card);

  function fail(error: unknown): never {
    const failure = toRemoteError(error);
    throw new RemoteError(cause + failure.message, failure);
  }

  // Without `historyLength`, every response would repeat the case and its files.
  const configuration = {
    returnImmediately: true,
    historyLength: 0,
    acceptedOutputModes: ['application/json', 'text/plain'],
    taskPushNotificationConfig: undefined,
  };
  return {
    inputModes: [...card.defaultInputModes, ...card.skills.flatMap((skill) => skill.inputModes)],
    send: (message, stop) =>
      client
        .sendMessage({ tenant: '', message, configuration, metadata: undefined }, { signal: stop })
        .catch(fail),
    getTask: (id, stop) =>
      withReadTimeout(stop, (limited) =>
        client.getTask({ tenant: '', id, historyLength: 0 }, { signal: limited }),
      ).catch((error: unknown) => (error instanceof TaskNotFoundError ? undefined : fail(error))),
    cancelTask: (id, stop) =>
      client.cancelTask({ tenant: '', id, metadata: undefined }, { signal: stop }).catch(fail),
  };
}

function toRemoteError(error: unknown): RemoteError {
  if (error instanceof RemoteError) return error;
  // The parser's message quotes a piece of the body, which could be a piece of a secret.
  if ((error as Error).name === 'SyntaxError') return new RemoteError('Its response is not JSON.');
  if (!(error instanceof A2AError && 'envelopeCode' in error))
    return new RemoteError(`Its response is not valid A2A: ${messageOf(error)}`);
  return new RemoteError(`It answered error ${String(error.envelopeCode)}: ${error.message}`, {
    isTransient: error.envelopeCode === JSON_RPC_INTERNAL_ERROR,
  });
}

async function withReadTimeout<Result>(
  signal: AbortSignal,
  read: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const limit = new AbortController();
  const timer = setTimeout(() => {
    const message = `It did not respond within ${READ_TIMEOUT_MS / 1000} s.`;
    limit.abort(new RemoteError(message, { isTransient: true }));
  }, READ_TIMEOUT_MS);
  // On Node 20, `AbortSignal.any` would leave an entry on `signal` for every poll.
  const onAbort = (): void => limit.abort(signal.reason);
  signal.addEventListener('abort', onAbort, { once: true });
  if (signal.aborted) onAbort();
  try {
    return await read(limit.signal);
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', onAbort);
  }
}
