import type { SeatOptions } from '../../lib/gateway';
import { createLogger } from '../../lib/config/log';
import { createRuntimeClient } from '../../lib/macp/runtime-client';
import { openStore } from '../../lib/store/store';
import { PROVIDER_KEY, startTestGateway, storedRun } from './gateway';
import { startModelServer } from './model-server';
import { startTestRuntime } from './runtime';
import { proposedSession } from './sessions';

export type KitStack = Awaited<ReturnType<typeof startKitStack>>;

/** What a kit talks to: the real runtime and gateway, and a stand-in for the providers. */
export async function startKitStack() {
  const runtime = await startTestRuntime();
  const client = createRuntimeClient({ address: runtime.address });
  const store = await openStore(runtime.config, createLogger({ LOG_LEVEL: 'silent' }));
  const server = await startModelServer({ apiKey: PROVIDER_KEY });
  const gateway = await startTestGateway(store, server.url);

  /** Each `start` gives the bootstrap document for another start of the run's one agent. */
  async function newRun() {
    const session = await proposedSession(runtime, client);
    const header = await storedRun(store);
    async function start(context = {}, options: Partial<SeatOptions> = {}) {
      const seat = gateway.seat(header, 'agent', options);
      const bootstrap = { ...(await session.bootstrap('agent', context)), gateway: seat.access };
      return { bootstrap, calls: seat.calls };
    }
    return { ...session, start };
  }

  return {
    runtime,
    client,
    server,
    gateway,
    newRun,
    /** The variables that a hosted agent has when the worker has a model. */
    hostedEnv: { CONVENE_MODEL: 'llama3.2', CONVENE_MODEL_BASE_URL: `${gateway.url}/default/v1` },
    /** The variables of an agent that calls the stand-in itself. */
    directEnv: {
      CONVENE_MODEL: 'org/local',
      CONVENE_MODEL_BASE_URL: `${server.url}/v1/?api-version=2026-01-01`,
      CONVENE_MODEL_API_KEY: PROVIDER_KEY,
    },
    async stop() {
      await gateway.close();
      await Promise.all([server.close(), store.close()]);
      client.close();
      await runtime.stop();
    },
  };
}
