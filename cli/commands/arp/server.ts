import type { ApiClient } from '../../../api/route-types';
import { loadConfig } from '../../../lib/config';
import { requireServer, serverUrl } from '../../server/find-server';
import { rethrowWithFlags } from './flag-errors';

/** Runs `work` against the server, or without one, against ARP's admin routes in this process. */
export async function withArpServer<Result>(
  work: (client: ApiClient) => Promise<Result>,
): Promise<Result> {
  const config = loadConfig();
  if (serverUrl(config)) return work(requireServer(config)).catch(rethrowWithFlags);
  const { startAdminServer } = await import('./admin-server.js');
  const server = await startAdminServer(config);
  try {
    return await work(server.client).catch(rethrowWithFlags);
  } finally {
    await server.stop();
  }
}
