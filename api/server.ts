import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { isIPv6, type AddressInfo } from 'node:net';
import type { Services } from '../lib/services';
import { ConveneError, messageOf } from '../lib/util/errors';
import { createApp } from './app';

interface RunningApi {
  url: string;
  close(): Promise<void>;
}

const DEFAULT_PORT = 3000;

/** Time for in-flight requests at shutdown. Event streams are then cut, and clients resume. */
const CLOSE_GRACE_MS = 500;

export async function startApi(services: Services): Promise<RunningApi> {
  const { HOST, PORT } = services.config;
  const server = createServer(createApp(services));
  // Longer than clients' and proxies' idle timeouts, so the server never closes a socket in reuse.
  server.keepAliveTimeout = 75_000;
  try {
    await listen(server, PORT ?? DEFAULT_PORT, HOST).catch((error: NodeJS.ErrnoException) => {
      if (PORT !== undefined || error.code !== 'EADDRINUSE') throw error;
      return listen(server, 0, HOST);
    });
  } catch (cause) {
    const message = `The API cannot listen as HOST and PORT ask: ${messageOf(cause)}`;
    throw new ConveneError('INVALID_CONFIG', message, { cause });
  }

  const { port } = server.address() as AddressInfo;
  const host = ['0.0.0.0', '::'].includes(HOST) ? '127.0.0.1' : isIPv6(HOST) ? `[${HOST}]` : HOST;
  return {
    url: `http://${host}:${port}`,
    async close() {
      const forceClose = setTimeout(() => server.closeAllConnections(), CLOSE_GRACE_MS);
      await once(server.close(), 'close');
      clearTimeout(forceClose);
    },
  };
}

async function listen(server: Server, port: number, host: string): Promise<void> {
  await once(server.listen({ port, host, backlog: 4096 }), 'listening');
}
