// Times a compile in a catalog of 1,000 scenarios, with every request looking for edits.
// Run it with `npm run build && node dist/bench/catalog.js`.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { openAgentRegistry } from '../lib/hosting/agent-registry';
import { packageRoot } from '../lib/paths';
import { openCatalog, type Catalog } from '../lib/scenario/catalog';
import { listScenarios } from '../lib/scenario/listing';
import { scaffoldScenario } from '../lib/scenario/scaffold';

const PACKS = 50;
const SCENARIOS_PER_PACK = 20;
const ROUNDS = 5;
const COPIED = 'fraud/high-value-new-device@1.0.0';

function catalogOf(packsRoot: string): Catalog {
  const folders = {
    packs: [packsRoot],
    policies: [path.join(packageRoot, 'policies')],
    agents: [path.join(packageRoot, 'agents')],
  };
  return openCatalog({ folders, cacheTtlMs: 0, agents: openAgentRegistry(folders.agents) });
}

function writeScenarios(packsRoot: string): string[] {
  const source = catalogOf(path.join(packageRoot, 'packs')).variant(COPIED).scenario;
  return Array.from({ length: PACKS * SCENARIOS_PER_PACK }, (_, i) => {
    const ref = { pack: `pack-${i % PACKS}`, scenario: `scenario-${i}`, version: '1.0.0' };
    scaffoldScenario(packsRoot, ref, source);
    return `${ref.pack}/${ref.scenario}@${ref.version}`;
  });
}

function millisecondsFor(action: () => unknown): number {
  const start = performance.now();
  action();
  return Number((performance.now() - start).toFixed(2));
}

function spread(times: number[]): Record<string, number | undefined> {
  const sorted = times.toSorted((a, b) => a - b);
  const at = (share: number) => sorted[Math.ceil(share * sorted.length) - 1];
  return { samples: sorted.length, p50Ms: at(0.5), p99Ms: at(0.99), maxMs: at(1) };
}

const packsRoot = mkdtempSync(path.join(tmpdir(), 'convene-bench-'));
try {
  const refs = writeScenarios(packsRoot);
  const catalog = catalogOf(packsRoot);
  const compileAll = () =>
    refs.map((scenarioRef, i) =>
      millisecondsFor(() => catalog.compile({ scenarioRef, inputs: { transactionAmount: i + 1 } })),
    );
  const firstCompile = spread(compileAll());
  const loadedCompile = spread(Array.from({ length: ROUNDS }, compileAll).flat());
  const listAll = spread(
    Array.from({ length: ROUNDS }, () => millisecondsFor(() => listScenarios(catalog))),
  );
  console.log(
    JSON.stringify(
      { scenarios: listScenarios(catalog).length, firstCompile, loadedCompile, listAll },
      null,
      2,
    ),
  );
} finally {
  rmSync(packsRoot, { recursive: true, force: true });
}
