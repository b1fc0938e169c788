// One MCP session with a server. Only this file and the two transports load the SDK.
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { ErrorCode, McpError, ResultSchema } from '@modelcontextprotocol/sdk/types.js';
import { packageVersion } from '../config/paths';
import type { HostFolder } from '../hosting/host-folder';
import type { Secrets } from '../remote/secrets';
import type { JsonObject } from '../run/json';
import { messageOf } from '../util/errors';
import { LOST, NEEDS_RESTART, ServerFailure } from './failure';
import { openHttp, STREAM_LOST, type HttpDeps } from './http';
import { openStdio } from './stdio';
import type { Target } from './target';

/** `error` is the message of a JSON-RPC error. */
export type RpcResponse = { result: JsonObject } | { error: string };

export interface Connection {
  /** Rejects with a `ServerFailure` if the handshake fails. */
  ready: Promise<void>;
  isClosed(): boolean;
  /** Rejects with a `ServerFailure`, or with the reason of `signal`, which cancels the request. */
  request(method: string, params: JsonObject, signal: AbortSignal): Promise<RpcResponse>;
  close(): Promise<void>;
}

/** Long enough for `npx` or `uvx` to install the server. A seat waits only for its own timeout. */
const HANDSHAKE_TIMEOUT_MS = 120_000;
/** The longest timer. A request is bounded by its signal. */
const NO_TIMEOUT_MS = 2 ** 31 - 1;
const UNANSWERED: number[] = [ErrorCode.RequestTimeout, STREAM_LOST.code];

export function connect(
  target: Target,
  secrets: Secrets,
  deps: HttpDeps & { hostFolder(): HostFolder },
): Connection {
  const stdio = 'command' in target ? openStdio(target, deps.hostFolder(), secrets) : undefined;
  const transport = 'url' in target ? openHttp(target, deps) : stdio!;
  const client = new Client({ name: 'convene', version: packageVersion });
  let isClosed = false;
  client.onclose = () => (isClosed = true);

  const isLost = (error: unknown): boolean =>
    isClosed || (error instanceof McpError && error.code === STREAM_LOST.code);
  const lostMessage = (): string => stdio?.describeExit() ?? STREAM_LOST.message;

  function handshakeFailure(error: unknown): ServerFailure {
    if (error instanceof ServerFailure) return error;
    if (stdio?.describeExit()) return new ServerFailure(lostMessage(), NEEDS_RESTART);
    if (error instanceof McpError && UNANSWERED.includes(error.code))
      return new ServerFailure('It did not finish the MCP handshake.', LOST);
    return new ServerFailure(`It does not speak MCP: ${messageOf(error)}`);
  }

  return {
    ready: client.connect(transport, { timeout: HANDSHAKE_TIMEOUT_MS }).catch((error: unknown) => {
      isClosed = true;
      throw handshakeFailure(error);
    }),
    isClosed: () => isClosed || stdio?.describeExit() !== undefined,
    async request(method, params, signal) {
      signal.throwIfAborted();
      if (isClosed) throw new ServerFailure(lostMessage(), NEEDS_RESTART);
      // The SDK never removes its listener, and would cancel a request that has been answered.
      const own = new AbortController();
      const cancel = (): void => own.abort('The answer is no longer needed.');
      signal.addEventListener('abort', cancel, { once: true });
      try {
        const options = { signal: own.signal, timeout: NO_TIMEOUT_MS };
        return { result: await client.request({ method, params }, ResultSchema, options) };
      } catch (error) {
        signal.throwIfAborted();
        if (error instanceof ServerFailure) throw error;
        if (isLost(error)) throw new ServerFailure(lostMessage(), LOST);
        if (!(error instanceof McpError))
          throw new ServerFailure(`Its answer is not MCP: ${messageOf(error)}`);
        return { error: error.message.replace(/^(MCP error -?\d+: )+/, '') };
      } finally {
        signal.removeEventListener('abort', cancel);
      }
    },
    close: () => transport.close(),
  };
}
