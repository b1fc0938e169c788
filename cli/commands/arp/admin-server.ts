// ARP's admin routes need only the store, so a command starts neither Temporal nor the runtime.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import express from 'express';
import type { Route } from '../../../api/http/route';
import { createRouteHandler } from '../../../api/http/route-handler';
import { errorHandler } from '../../../api/middleware/errors';
import type { ApiClient } from '../../../api/route-types';
import { arpAuditRoutes } from '../../../api/routes/arp-audit';
import { arpConnectionRoutes } from '../../../api/routes/arp-connections';
import { arpPairingRoutes } from '../../../api/routes/arp-pairing';
import { RouteClient } from '../../../lib/client/route-client';
import type { Config } from '../../../lib/config';
import { createLogger } from '../../../lib/config/log';
import { contentFolders } from '../../../lib/config/paths';
import { openAgentRegistry } from '../../../lib/manifest/agent-registry';
import { withTeardown } from '../../../lib/process/teardown';
import { openCatalog } from '../../../lib/scenario/catalog';
import { openStore } from '../../../lib/store/store';

/** Listens on loopback, and only the returned client has its key. */
export function startAdminServer(
  config: Config,
): Promise<{ client: ApiClient; stop(): Promise<void> }> {
  return withTeardown(async (defer) => {
    const log = createLogger(config);
    const store = await openStore(config, log);
    defer(() => store.close());
    const folders = contentFolders(config);
    const agents = openAgentRegistry(folders.agents);
    const catalog = openCatalog({ folders, agents, cacheTtlMs: Infinity });
    const key = { name: 'command-line', secret: randomUUID(), canWrite: true };
    const deps = { config, store, catalog, apiKeys: [key] };

    const app = express();
    const routes: Route[] = [
      ...arpConnectionRoutes(deps),
      ...arpPairingRoutes(deps),
      ...arpAuditRoutes(deps),
    ];
    for (const route of routes) app[route.method](route.path, createRouteHandler(route, deps));
    const server = app.use(errorHandler(log)).listen(0, '127.0.0.1');
    await once(server, 'listening');
    defer(() => server.close().closeAllConnections());
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    const client: ApiClient = new RouteClient({ url, apiKey: key.secret });
    return { client };
  });
}
