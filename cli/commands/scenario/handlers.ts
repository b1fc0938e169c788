import { randomUUID } from 'node:crypto';
import { statSync } from 'node:fs';
import path from 'node:path';
import { loadConfig } from '../../../lib/config';
import { contentFolders } from '../../../lib/config/paths';
import { projectVariables } from '../../../lib/config/project-env';
import { openAgentRegistry } from '../../../lib/manifest/agent-registry';
import type { ScenarioRequest } from '../../../lib/run/plan';
import { scaffoldScenario } from '../../../lib/scaffold/new-scenario';
import { openCatalog, type Catalog } from '../../../lib/scenario/catalog';
import { lintPack } from '../../../lib/scenario/checks/lint';
import { validateScenario } from '../../../lib/scenario/checks/validate';
import { toCompileResponse } from '../../../lib/scenario/compile-response';
import { panelRefOf } from '../../../lib/scenario/panels/files';
import { displayPath, type Problem } from '../../../lib/scenario/problem';
import {
  loadStandaloneScenario,
  PACK_FILE,
  SCENARIO_FILE,
} from '../../../lib/scenario/reading/pack-files';
import { ConveneError } from '../../../lib/util/errors';
import { filesIn, isInside, subfoldersOf } from '../../../lib/util/folders';
import { printJson } from '../../output/terminal';
import { panelProblems, panelsAt } from '../panel/handlers';
import { gatherLocalInputs } from '../panel/local-inputs';
import { report } from './report';

export interface CheckOptions {
  packsRoot?: string;
  json?: boolean;
}

export interface DryRunOptions extends CheckOptions {
  inputs?: string;
  set?: string[];
  template?: string;
  mode: ScenarioRequest['mode'];
}

export interface NewOptions extends CheckOptions {
  version: string;
  from?: string;
}

/** Returns `packsRoot` if given, or else the configured packs folders, the user's first. */
function packsRoots(packsRoot?: string): string[] {
  return packsRoot ? [path.resolve(packsRoot)] : contentFolders(loadConfig()).packs;
}

function loadCatalog(packs: string[]): Catalog {
  const config = loadConfig();
  const folders = { ...contentFolders(config), packs };
  const agents = openAgentRegistry(folders.agents);
  return openCatalog({ folders, agents, cacheTtlMs: Infinity, environment: config.NODE_ENV });
}

export function validate(files: string[], { packsRoot, json }: CheckOptions): void {
  const problems = files.flatMap((given) => validateFile(path.resolve(given), packsRoot));
  report(`scenario:validate ${files.join(' ')}`, problems, json);
}

function validateFile(given: string, packsRoot?: string): Problem[] {
  const file = filesIn(given, SCENARIO_FILE)[0] ?? given;
  const panels = panelsAt(file);
  if (panels.length > 0) return panels.flatMap((panel) => panelProblems('validate', panel));
  const packFolder = path.resolve(file, '../../../..');
  const isInPack = path.basename(path.resolve(file, '../../..')) === 'scenarios';
  const root = packsRoot
    ? path.resolve(packsRoot)
    : isInPack
      ? path.dirname(packFolder)
      : (packsRoots().find((each) => isInside(each, file)) ?? path.dirname(file));
  const catalog = loadCatalog([root]);
  const pack = catalog.index.allPacks().find(({ folder }) => folder === packFolder);
  const listed =
    pack &&
    catalog.index
      .scenariosOf(pack)
      .flat()
      .find((each) => each.file === file);
  return [
    ...(listed ? pack.problems : []),
    ...validateScenario(listed ?? loadStandaloneScenario(file, root), catalog),
  ];
}

function isPackFolder(folder: string): boolean {
  return filesIn(folder, PACK_FILE).length > 0 || subfoldersOf(folder).includes('scenarios');
}

export function lint(given: string | undefined, { packsRoot, json }: CheckOptions): void {
  const target = path.resolve(given ?? packsRoots(packsRoot)[0] ?? '');
  const heading = `scenario:lint ${displayPath(target)}`;
  const holdsPack = ['.', ...subfoldersOf(target)].some((name) =>
    isPackFolder(path.join(target, name)),
  );
  const panels = holdsPack ? [] : panelsAt(target);
  if (panels.length > 0)
    return report(
      heading,
      panels.flatMap((panel) => panelProblems('lint', panel)),
      json,
    );
  if (!statSync(target, { throwIfNoEntry: false })?.isDirectory()) {
    throw new ConveneError(
      'PACK_NOT_FOUND',
      `${displayPath(target)} is not a folder; give a pack or the packs folder`,
    );
  }
  const isPack = isPackFolder(target);
  const catalog = loadCatalog(packsRoots(packsRoot ?? (isPack ? path.dirname(target) : target)));
  const packs = catalog.index.allPacks().filter(({ folder }) => isInside(target, folder));
  if (packs.length === 0) {
    const within = packsRoot ? ` that belongs to ${packsRoot}` : '';
    throw new ConveneError('PACK_NOT_FOUND', `${displayPath(target)} holds no pack${within}`);
  }
  report(
    heading,
    packs.flatMap((pack) => lintPack(pack, catalog, projectVariables())),
    json,
  );
}

export async function dryRun(
  fileOrRef: string,
  { packsRoot, template, mode, ...given }: DryRunOptions,
): Promise<void> {
  const packs = packsRoots(packsRoot);
  const catalog = loadCatalog(packs);
  const scenarioRef = panelRefOf({ ...contentFolders(loadConfig()), packs }, fileOrRef);
  const { schema } = catalog.variant(scenarioRef, template).inputRules;
  const inputs = await gatherLocalInputs(schema.json, given);
  const compiled = catalog.compile({ scenarioRef, templateId: template, mode, inputs });
  printJson(toCompileResponse(compiled, randomUUID()));
}

export function create(
  pack: string,
  scenario: string,
  { packsRoot, version, from, json }: NewOptions,
): void {
  const [root = ''] = packsRoots(packsRoot);
  const source =
    from === undefined ? undefined : loadCatalog([root, ...packsRoots()]).variant(from).scenario;
  if (source?.panel) {
    const advice = `copy ${displayPath(source.file)} into your panels folder instead`;
    throw new ConveneError('VALIDATION_ERROR', `${from} is a panel file; ${advice}`);
  }
  const files = scaffoldScenario(root, { pack, scenario, version }, source).map(displayPath);
  const scenarioRef = `${pack}/${scenario}@${version}`;
  const lines = [`Created ${scenarioRef}:`, ...files.map((file) => `  ${file}`)];
  if (json) printJson({ scenarioRef, files });
  else console.log(lines.join('\n'));
}
