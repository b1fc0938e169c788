import type { ApiClient } from '../../api/route-types';
import { RouteClient } from '../../lib/client/route-client';
import type { Config } from '../../lib/config';
import { parseApiKeys } from '../../lib/config/api-keys';
import { runningStack } from '../../lib/stack/stack-file';
import { ConveneError } from '../../lib/util/errors';

export function clientAt(url: string, config: Config): ApiClient {
  // Whoever has the server's own settings may use its keys, but they are sent to no other server.
  const ownKeys = url === config.CONVENE_URL ? [] : parseApiKeys(config.AUTH_API_KEYS);
  const apiKey = config.CONVENE_API_KEY ?? ownKeys.find(({ canWrite }) => canWrite)?.secret;
  return new RouteClient({ url, apiKey });
}

/** The server that commands talk to: CONVENE_URL, else the stack that is up on the data folder. */
export function serverUrl(config: Config): string | undefined {
  return config.CONVENE_URL ?? runningStack(config.CONVENE_DATA_DIR)?.apiUrl;
}

function findServer(config: Config): ApiClient | undefined {
  const url = serverUrl(config);
  return url === undefined ? undefined : clientAt(url, config);
}

/** That server, for a command that makes no sense without one. */
export function requireServer(config: Config): ApiClient {
  const server = findServer(config);
  if (server) return server;
  throw new ConveneError(
    'CONTROL_PLANE_UNAVAILABLE',
    `No stack is up on ${config.CONVENE_DATA_DIR}. Start one with convene up, or set CONVENE_URL.`,
  );
}

/** Does `work` with that server, or with a stack that is started for it and stopped afterwards. */
export async function withServer<Result>(
  config: Config,
  signal: AbortSignal,
  work: (client: ApiClient) => Promise<Result>,
): Promise<Result> {
  const running = findServer(config);
  if (running) return work(running);
  const { startStack } = await import('./local-stack.js');
  const stack = await startStack(config, { signal });
  try {
    return await work(clientAt(stack.apiUrl!, config));
  } finally {
    await stack.stop();
  }
}
