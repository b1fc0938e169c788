import type { ApiClient } from '../../api/route-types';
import { RouteClient } from '../../lib/client/route-client';
import type { Config } from '../../lib/config';
import { parseApiKeys } from '../../lib/config/api-keys';
import { runningStack } from '../../lib/stack/stack-file';
import { ConveneError } from '../../lib/util/errors';

export function createClient(url: string, config: Config): ApiClient {
  // Keys from AUTH_API_KEYS are used for the local stack, and are never sent to CONVENE_URL.
  const localKeys = url === config.CONVENE_URL ? [] : parseApiKeys(config.AUTH_API_KEYS);
  const apiKey = config.CONVENE_API_KEY ?? localKeys.find(({ canWrite }) => canWrite)?.secret;
  // A command reports an unreachable server at once.
  return new RouteClient({ url, apiKey, retryForMs: 0 });
}

/** Returns CONVENE_URL, or else the URL of the stack that is running on the data folder. */
export function serverUrl(config: Config): string | undefined {
  return config.CONVENE_URL ?? runningStack(config.CONVENE_DATA_DIR)?.apiUrl;
}

function findServer(config: Config): ApiClient | undefined {
  const url = serverUrl(config);
  return url === undefined ? undefined : createClient(url, config);
}

/** Returns a client for {@link serverUrl}, or throws if there is no server. */
export function requireServer(config: Config): ApiClient {
  const server = findServer(config);
  if (server) return server;
  throw new ConveneError(
    'CONTROL_PLANE_UNAVAILABLE',
    `No stack is up on ${config.CONVENE_DATA_DIR}. Start one with convene up, or set CONVENE_URL.`,
  );
}

/** Runs `work` against {@link serverUrl}, or else against a temporary local stack. */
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
    return await work(createClient(stack.apiUrl!, config));
  } finally {
    await stack.stop();
  }
}
