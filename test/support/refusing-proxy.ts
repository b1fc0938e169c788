import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';

export interface RefusingProxy {
  url: string;
  /** The host of each request and tunnel that it was asked for. */
  hosts: string[];
  /** Every spelling of a proxy variable, set to this proxy, and no exemption. */
  env: NodeJS.ProcessEnv;
  close(): void;
}

const PROXY_NAMES = ['http_proxy', 'https_proxy', 'all_proxy']
  .flatMap((name) => [name, name.toUpperCase()])
  .concat('grpc_proxy');

/** Stands in for an office proxy, which cannot reach this machine. It forwards nothing. */
export async function startRefusingProxy(): Promise<RefusingProxy> {
  const hosts: string[] = [];
  const server = createServer((request, response) => {
    hosts.push(new URL(request.url!).hostname);
    response.writeHead(403).end();
  });
  server.on('connect', (request, socket) => {
    hosts.push(request.url!.replace(/:\d+$/, ''));
    socket.on('error', () => undefined).end('HTTP/1.1 403 Forbidden\r\n\r\n');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    url,
    hosts,
    env: {
      ...Object.fromEntries(PROXY_NAMES.map((name) => [name, url])),
      no_proxy: undefined,
      NO_PROXY: undefined,
      no_grpc_proxy: undefined,
    },
    close: () => server.close().closeAllConnections(),
  };
}
