// Times reads through the REST API at 10,000 and at 100,000 stored runs, all of the last five
// hours: they then fall in every window, and the six-hour one has the most buckets to read.
// For PostgreSQL, set DATABASE_URL to an empty database.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { sql } from 'kysely';
import { loadConfig } from '../lib/config';
import { openAgentRegistry } from '../lib/hosting/agent-registry';
import { createLogger } from '../lib/log';
import { contentFolders } from '../lib/paths';
import { openCatalog } from '../lib/scenario/catalog';
import { listScenarios } from '../lib/scenario/listing';
import { withTeardown } from '../lib/stack/teardown';
import { countRuns } from '../lib/store/runs/list';
import { openStore } from '../lib/store/store';
import { startTestStack } from '../test/support/stack';
import { median, millisecondsFor, ms, report } from './figures';
import { EVENTS_FOR_ONE_IN, seedRuns } from './seed-runs';

const SIZES = [10_000, 100_000];
const SPREAD_MS = 5 * 60 * 60 * 1000;
const ROUNDS = 9;

const READS = [
  '/runs',
  '/runs?sortBy=updatedAt&offset=5000',
  '/runs?status=failed',
  '/runs?status=completed,failed',
  '/runs?tags=team-3',
  '/runs?search=fraud',
  '/runs?search=matches-nothing',
  '/runs?scenarioRef=lending',
  '/runs?scenarioRef=matches-nothing',
  '/dashboard/overview?window=15m',
  '/dashboard/overview?window=6h',
  '/dashboard/overview?window=24h',
  '/dashboard/overview?window=30d&scenarioRef=fraud',
  '/runs/:id/events',
];

async function medianTime(url: string): Promise<number> {
  async function read(): Promise<void> {
    const response = await fetch(url);
    const text = await response.text();
    if (!response.ok) throw new Error(`${url} answered ${text}`);
  }
  const times: number[] = [];
  while (times.length < ROUNDS) times.push(await millisecondsFor(read));
  return median(times);
}

export async function storeReads(): Promise<void> {
  await (await withTeardown(seedAndRead)).stop();
}

async function seedAndRead(defer: (undo: () => unknown) => void): Promise<object> {
  const folder = mkdtempSync(path.join(tmpdir(), 'convene-bench-'));
  defer(() => rmSync(folder, { recursive: true, force: true }));
  const env = { DATABASE_URL: process.env.DATABASE_URL, CONVENE_DATA_DIR: folder };
  const config = loadConfig(env);
  const store = await openStore(config, createLogger(config));
  defer(() => store.close());
  if ((await countRuns(store, { includeArchived: true })) > 0) {
    throw new Error(`${store.backend.label} holds runs. The benchmark needs an empty database.`);
  }

  const folders = contentFolders(config);
  const catalog = openCatalog({
    folders,
    cacheTtlMs: 0,
    agents: openAgentRegistry(folders.agents),
  });
  const plans = listScenarios(catalog).map(
    ({ packSlug, scenario, versions }) =>
      catalog.compile({ scenarioRef: `${packSlug}/${scenario}@${versions[0]}` }).plan,
  );

  const times = new Map(READS.map((read) => [read, [] as number[]]));
  for (const [index, size] of SIZES.entries()) {
    const now = Date.now();
    const count = size - (SIZES[index - 1] ?? 0);
    const runId = await seedRuns(store, plans, { count, from: now - SPREAD_MS, to: now });
    // What autovacuum would have done while so many runs came in.
    if (store.backend.name === 'postgres') await sql`vacuum analyze`.execute(store.db);
    const stack = await startTestStack({ env, args: ['--no-worker'] });
    try {
      for (const [read, medians] of times) {
        medians.push(await medianTime(stack.apiUrl + read.replace(':id', runId)));
      }
    } finally {
      await stack.stop();
    }
  }
  const setUp = `${store.backend.name}, events for 1 run in ${EVENTS_FOR_ONE_IN}`;
  report(`At ${SIZES.join(' and ')} runs`, setUp);
  for (const [read, medians] of times) report(`  ${read}`, medians.map(ms).join(', '));
  return {};
}
