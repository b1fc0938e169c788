// Times a model call made directly and through the gateway, which records it before it answers.
// The stand-in answers at once. For PostgreSQL, set DATABASE_URL to an empty database.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import OpenAI from 'openai';
import { loadConfig } from '../lib/config';
import { createLogger } from '../lib/config/log';
import { startGateway } from '../lib/gateway';
import { openModels } from '../lib/models';
import { withTeardown } from '../lib/process/teardown';
import { countModelCalls } from '../lib/store/model-calls';
import { storeNewRun } from '../lib/store/runs/append';
import { openStore } from '../lib/store/store';
import { startModelServer } from '../test/support/model-server';
import { sampleHeader } from '../test/support/sample-runs';
import { formatLatencies, measureMs, report } from './measure';

/** The untimed rounds warm up the JIT compiler and the connections. */
const ROUNDS = { untimed: 100, timed: 1000 };
const PROMPT = 'Assess this purchase from a new device. '.repeat(100);
const API_KEY = 'key-of-the-stand-in';

export async function gatewayOverhead(): Promise<void> {
  await (await withTeardown(callBothWays)).stop();
}

async function callBothWays(defer: (cleanup: () => unknown) => void): Promise<object> {
  const folder = mkdtempSync(path.join(tmpdir(), 'convene-bench-'));
  defer(() => rmSync(folder, { recursive: true, force: true }));
  const server = await startModelServer();
  defer(() => server.close());
  const env = {
    DATABASE_URL: process.env.DATABASE_URL,
    CONVENE_DATA_DIR: folder,
    OPENAI_BASE_URL: `${server.url}/v1`,
    OPENAI_API_KEY: API_KEY,
  };
  const config = loadConfig(env);
  const log = createLogger(config);
  const store = await openStore(config, log);
  defer(() => store.close());
  const models = openModels(config, { env, projectDir: folder });
  // A call's event goes to Temporal in the background, and no call waits for it.
  const gateway = await startGateway({ models, store, log, sendNote: () => Promise.resolve() });
  defer(() => gateway.close());

  const { header } = await storeNewRun(store, sampleHeader());
  const seat = { participantId: 'seat', agentRef: 'agent', allowedModels: true };
  const { url, token } = gateway.openSeat(header, seat).access;
  const clients = {
    direct: new OpenAI({ baseURL: env.OPENAI_BASE_URL, apiKey: API_KEY }),
    gateway: new OpenAI({ baseURL: `${url}/openai/v1`, apiKey: token }),
  };

  const times = { direct: [] as number[], gateway: [] as number[] };
  for (let round = -ROUNDS.untimed; round < ROUNDS.timed; round += 1) {
    const messages = [{ role: 'user' as const, content: `${PROMPT}${round}` }];
    // Interleaved, so that machine noise affects both equally.
    for (const way of ['direct', 'gateway'] as const) {
      const { completions } = clients[way].chat;
      const time = await measureMs(() => completions.create({ model: 'gpt-4o-mini', messages }));
      if (round >= 0) times[way].push(time);
    }
  }
  const recorded = await countModelCalls(store, header.runId);
  if (recorded !== ROUNDS.untimed + ROUNDS.timed) throw new Error(`It recorded ${recorded} calls.`);

  const added = times.gateway.map((time, round) => time - times.direct[round]!);
  report('A model call, direct', formatLatencies(times.direct));
  report(`Through the gateway, recorded on ${store.backend.name}`, formatLatencies(times.gateway));
  report('  added by the gateway', formatLatencies(added));
  return {};
}
