// Times reads through the REST API at 10,000 and at 100,000 stored runs, all of the last five
// hours: they then fall in every window, and the six-hour one has the most buckets to read.
// Run it with `npm run build && node dist/bench/store.js [sizes, ascending]`. For PostgreSQL, set
// DATABASE_URL to an empty database.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { sql } from 'kysely';
import { startStack } from '../cli/local-stack';
import { loadConfig } from '../lib/config';
import { messageOf } from '../lib/errors';
import { openAgentRegistry } from '../lib/hosting/agent-registry';
import { createLogger } from '../lib/log';
import { contentFolders } from '../lib/paths';
import { openCatalog } from '../lib/scenario/catalog';
import { listScenarios } from '../lib/scenario/listing';
import { withTeardown } from '../lib/stack/teardown';
import { countRuns } from '../lib/store/run-list';
import { openStore } from '../lib/store/store';
import { EVENTS_FOR_ONE_IN, seedRuns } from './seed-runs';

const SIZES = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [10_000, 100_000];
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

/** Medians in milliseconds. The CPU is this process's: client, API and SQLite, not PostgreSQL. */
async function measure(url: string): Promise<{ ms: number; cpu: number }> {
  const [times, cpus]: [number[], number[]] = [[], []];
  for (let round = 0; round < ROUNDS; round += 1) {
    const [startedAt, cpuBefore] = [performance.now(), process.cpuUsage()];
    const response = await fetch(url);
    const text = await response.text();
    if (!response.ok) throw new Error(`${url} answered ${text}`);
    const { user, system } = process.cpuUsage(cpuBefore);
    times.push(performance.now() - startedAt);
    cpus.push((user + system) / 1000);
  }
  const median = (values: number[]) => Math.round(values.sort((a, b) => a - b)[ROUNDS >> 1]!);
  return { ms: median(times), cpu: median(cpus) };
}

async function main(defer: (undo: () => unknown) => void): Promise<object> {
  const folder = mkdtempSync(path.join(tmpdir(), 'convene-bench-'));
  defer(() => rmSync(folder, { recursive: true, force: true }));
  const { CONVENE_CACHE_DIR, DATABASE_URL } = process.env;
  const config = loadConfig({
    CONVENE_CACHE_DIR,
    DATABASE_URL,
    CONVENE_DATA_DIR: folder,
    PORT: '0',
  });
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

  const table: Record<string, Record<string, number>> = {};
  for (const [index, size] of SIZES.entries()) {
    const now = Date.now();
    const count = size - (SIZES[index - 1] ?? 0);
    const runId = await seedRuns(store, plans, { count, from: now - SPREAD_MS, to: now });
    // What autovacuum would have done while so many runs came in.
    if (store.backend.name === 'postgres') await sql`vacuum analyze`.execute(store.db);
    const stack = await startStack(config, { worker: false });
    try {
      for (const read of READS) {
        const { ms, cpu } = await measure(stack.apiUrl + read.replace(':id', runId));
        table[read] = { ...table[read], [`${size} runs, ms`]: ms, [`${size} runs, CPU`]: cpu };
      }
    } finally {
      await stack.stop();
    }
  }
  console.log(
    `${store.backend.name}; ${plans.length} scenarios; events for 1 run in ${EVENTS_FOR_ONE_IN}`,
  );
  console.table(table);
  return {};
}

withTeardown(main)
  .then((bench) => bench.stop())
  .catch((error: unknown) => {
    console.error(messageOf(error));
    process.exitCode = 1;
  });
