// Times reads through the REST API at 10,000 and at 100,000 stored runs, all created in the last
// five hours, so that every dashboard window has runs. The 6h window has the most buckets to read.
// The benchmark writes about 3.5 GB. For PostgreSQL, set DATABASE_URL to an empty database.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { sql } from 'kysely';
import { loadConfig } from '../lib/config';
import { createLogger } from '../lib/config/log';
import { contentFolders } from '../lib/config/paths';
import { openAgentRegistry } from '../lib/manifest/agent-registry';
import { withTeardown } from '../lib/process/teardown';
import { openCatalog } from '../lib/scenario/catalog';
import { listScenarios } from '../lib/scenario/listing';
import { countQueryRows } from '../lib/store/sql';
import { openStore } from '../lib/store/store';
import { startTestStack } from '../test/support/stack';
import { formatMs, measureMs, median, report } from './measure';
import { seedRuns } from './seed-runs';

const SIZES = [10_000, 100_000];
const SPREAD_MS = 5 * 60 * 60 * 1000;
/** The untimed rounds warm up the server's JIT compiler. */
const ROUNDS = { untimed: 10, timed: 21 };

const READ_PATHS = [
  '/runs',
  '/runs?sortBy=updatedAt&offset=5000',
  '/runs?status=failed',
  '/runs?status=completed,failed',
  '/runs?tags=team-3',
  '/runs?tags=team-3&status=completed&sortBy=updatedAt',
  '/runs?environment=production',
  '/runs?createdAfter=:midway',
  '/runs?search=fraud',
  '/runs?search=matches-nothing',
  '/runs?search=:id',
  '/runs?search=:idPart',
  '/runs?search=order',
  '/runs?scenarioRef=lending',
  '/runs?scenarioRef=matches-nothing',
  '/dashboard/overview?window=15m',
  '/dashboard/overview?window=6h',
  '/dashboard/overview?window=6h&environment=production',
  '/dashboard/overview?window=24h',
  '/dashboard/overview?window=30d&scenarioRef=fraud',
  '/runs/:id/events',
];

async function read(url: string): Promise<void> {
  const response = await fetch(url);
  const text = await response.text();
  if (!response.ok) throw new Error(`${url} answered ${text}`);
}

/** The URLs are interleaved, so that machine noise affects all of them equally. */
async function medianTimes(urls: string[]): Promise<number[]> {
  const times = urls.map((): number[] => []);
  for (let round = -ROUNDS.untimed; round < ROUNDS.timed; round += 1) {
    for (const [index, url] of urls.entries()) {
      const time = await measureMs(() => read(url));
      if (round >= 0) times[index]!.push(time);
    }
  }
  return times.map(median);
}

export async function storeReads(): Promise<void> {
  await (await withTeardown(seedAndRead)).stop();
}

async function seedAndRead(defer: (cleanup: () => unknown) => void): Promise<object> {
  const folder = mkdtempSync(path.join(tmpdir(), 'convene-bench-'));
  defer(() => rmSync(folder, { recursive: true, force: true }));
  const env = { DATABASE_URL: process.env.DATABASE_URL, CONVENE_DATA_DIR: folder };
  const config = loadConfig(env);
  const store = await openStore(config, createLogger(config));
  defer(() => store.close());
  if ((await countQueryRows(store.db.selectFrom('runs'))) > 0) {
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

  const times: number[][] = [];
  for (const [index, size] of SIZES.entries()) {
    const now = Date.now();
    const count = size - (SIZES[index - 1] ?? 0);
    const runId = await seedRuns(store, plans, { count, from: now - SPREAD_MS, to: now });
    // In production, autovacuum would have run during this many inserts.
    if (store.backend.name === 'postgres') await sql`vacuum analyze`.execute(store.db);
    const midway = new Date(now - SPREAD_MS / 2).toISOString();
    const paths = READ_PATHS.map((each) =>
      each.replace(':idPart', runId.slice(0, 8)).replace(':id', runId).replace(':midway', midway),
    );
    const stack = await startTestStack({ env, args: ['--no-worker'] });
    try {
      times.push(await medianTimes(paths.map((each) => stack.apiUrl + each)));
    } finally {
      await stack.stop();
    }
  }
  const events = await countQueryRows(store.db.selectFrom('events'));
  report(`At ${SIZES.join(' and ')} runs`, `${store.backend.name}, ${events} events in the end`);
  for (const [index, each] of READ_PATHS.entries()) {
    report(`  ${each}`, times.map((medians) => formatMs(medians[index]!)).join(', '));
  }
  return {};
}
