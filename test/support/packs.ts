import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { stringify } from 'yaml';
import { packageRoot } from '../../lib/config/paths';
import { openAgentRegistry } from '../../lib/manifest/agent-registry';
import { openCatalog } from '../../lib/scenario/catalog';
import { catalogProblems } from '../../lib/scenario/checks/lint';
import { merge } from '../../lib/scenario/values';
import { ConveneError } from '../../lib/util/errors';

export const REF = 'demo/review@1.0.0';
export const VERSION = 'packs/demo/scenarios/review/1.0.0';
export const SCENARIO = `${VERSION}/scenario.yaml`;

const apiVersion = 'scenarios.macp.dev/v1';
const agents = openAgentRegistry([path.join(packageRoot, 'agents')]);

export const packYaml = (slug: string) =>
  stringify({ apiVersion, kind: 'ScenarioPack', metadata: { slug, name: slug } });

export const templateYaml = (slug: string, spec: object) =>
  stringify({ apiVersion, kind: 'ScenarioTemplate', metadata: { slug }, spec });

/** A valid scenario, merged with `spec` and `metadata`. `launch` comes last in the text. */
export function scenarioYaml(spec: object = {}, metadata: object = {}): string {
  const base = {
    apiVersion,
    kind: 'ScenarioVersion',
    metadata: { pack: 'demo', scenario: 'review', version: '1.0.0', name: 'Review' },
    spec: {
      inputs: {
        schema: { type: 'object', properties: { amount: { type: 'number', default: 10 } } },
      },
      launch: {
        modeName: 'macp.mode.decision.v1',
        modeVersion: '1.0.0',
        configurationVersion: 'config.default',
        ttlMs: 60000,
        participants: [
          { id: 'risk', role: 'risk', agentRef: 'risk-agent' },
          { id: 'fraud', role: 'fraud', agentRef: 'fraud-agent' },
        ],
      },
    },
  };
  return stringify(merge(base, { spec, metadata }), { aliasDuplicateObjects: false });
}

const folders: string[] = [];
afterAll(() => folders.forEach((folder) => rmSync(folder, { recursive: true, force: true })));

/** A folder with the `demo` pack and `files`, and a catalog that reads it. */
export function project(files: Record<string, string | Buffer> = {}, cacheTtlMs = 0) {
  const root = mkdtempSync(path.join(tmpdir(), 'convene packs '));
  folders.push(root);
  const at = (file: string) => path.join(root, file);
  function write(file: string, content: string | Buffer) {
    mkdirSync(path.dirname(at(file)), { recursive: true });
    writeFileSync(at(file), content);
  }
  const all = { 'packs/demo/pack.yaml': packYaml('demo'), [SCENARIO]: scenarioYaml(), ...files };
  for (const [file, content] of Object.entries(all)) write(file, content);
  const catalog = openCatalog({
    folders: { packs: [at('packs')], policies: [at('policies')], agents: [] },
    cacheTtlMs,
    agents,
  });
  return {
    at,
    write,
    catalog,
    compile: (request: object = {}) => catalog.compile({ scenarioRef: REF, ...request }).plan,
    /** The catalog's problems, each as `name.yaml:line:column severity: message`. */
    problems: () =>
      catalogProblems(catalog).map(
        ({ file, line, column, severity, message }) =>
          `${path.basename(file)}:${line}:${column} ${severity}: ${message}`,
      ),
  };
}

export const projectWith = (spec: object) => project({ [SCENARIO]: scenarioYaml(spec) });

/** The ConveneError that `action` throws, as `CODE: message`. */
export function errorFrom(action: () => unknown): string {
  try {
    action();
  } catch (error) {
    if (error instanceof ConveneError) return `${error.code}: ${error.message}`;
    throw error;
  }
  throw new Error('It was not refused.');
}
