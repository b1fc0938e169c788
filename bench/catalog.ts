// Times a compile in a catalog of 1,000 scenarios, with every request checking for changed files.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { packageRoot } from '../lib/config/paths';
import { openAgentRegistry } from '../lib/manifest/agent-registry';
import { scaffoldScenario } from '../lib/scaffold/new-scenario';
import { openCatalog, type Catalog } from '../lib/scenario/catalog';
import { listScenarios } from '../lib/scenario/listing';
import { formatLatencies, measureMs, report } from './measure';

const PACKS = 50;
const SCENARIOS_PER_PACK = 20;
const SOURCE_SCENARIO = 'fraud/high-value-new-device@1.0.0';

function catalogOf(packsRoot: string): Catalog {
  const folders = {
    packs: [packsRoot],
    policies: [path.join(packageRoot, 'policies')],
    agents: [path.join(packageRoot, 'agents')],
  };
  return openCatalog({ folders, cacheTtlMs: 0, agents: openAgentRegistry(folders.agents) });
}

function writeScenarios(packsRoot: string): string[] {
  const source = catalogOf(path.join(packageRoot, 'packs')).variant(SOURCE_SCENARIO).scenario;
  return Array.from({ length: PACKS * SCENARIOS_PER_PACK }, (_, i) => {
    const ref = { pack: `pack-${i % PACKS}`, scenario: `scenario-${i}`, version: '1.0.0' };
    scaffoldScenario(packsRoot, ref, source);
    return `${ref.pack}/${ref.scenario}@${ref.version}`;
  });
}

export async function catalogCompile(): Promise<void> {
  const packsRoot = mkdtempSync(path.join(tmpdir(), 'convene-bench-'));
  try {
    const refs = writeScenarios(packsRoot);
    const catalog = catalogOf(packsRoot);
    for (const pass of ['first use', 'loaded']) {
      const times: number[] = [];
      for (const [index, scenarioRef] of refs.entries()) {
        const request = { scenarioRef, inputs: { transactionAmount: index + 1 } };
        times.push(await measureMs(() => catalog.compile(request)));
      }
      report(
        `A compile among ${listScenarios(catalog).length} scenarios, ${pass}`,
        formatLatencies(times),
      );
    }
  } finally {
    rmSync(packsRoot, { recursive: true, force: true });
  }
}
