import { randomUUID } from 'node:crypto';
import { statSync } from 'node:fs';
import path from 'node:path';
import { loadConfig } from '../../../lib/config';
import { contentFolders } from '../../../lib/config/paths';
import { openAgentRegistry } from '../../../lib/manifest/agent-registry';
import type { ScenarioRequest } from '../../../lib/run/plan';
import { scaffoldScenario } from '../../../lib/scaffold/new-scenario';
import { openCatalog, type Catalog } from '../../../lib/scenario/catalog';
import { lintPack } from '../../../lib/scenario/checks/lint';
import { validateScenario } from '../../../lib/scenario/checks/validate';
import { toCompileResponse } from '../../../lib/scenario/compile-response';
import { gatherInputs } from '../../../lib/scenario/inputs/parse';
import {
  displayPath,
  formatLocation,
  isError,
  sortAndDedupeProblems,
  type Problem,
} from '../../../lib/scenario/problem';
import {
  loadStandaloneScenario,
  PACK_FILE,
  SCENARIO_FILE,
} from '../../../lib/scenario/reading/pack-files';
import { ConveneError } from '../../../lib/util/errors';
import { filesIn, isInside, subfoldersOf } from '../../../lib/util/folders';
import { printable, printJson } from '../../output/terminal';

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

export function lint(given: string | undefined, { packsRoot, json }: CheckOptions): void {
  const target = path.resolve(given ?? packsRoots(packsRoot)[0] ?? '');
  if (!statSync(target, { throwIfNoEntry: false })?.isDirectory()) {
    throw new ConveneError(
      'PACK_NOT_FOUND',
      `${displayPath(target)} is not a folder; give a pack or the packs folder`,
    );
  }
  const isPack =
    filesIn(target, PACK_FILE).length > 0 || subfoldersOf(target).includes('scenarios');
  const catalog = loadCatalog(packsRoots(packsRoot ?? (isPack ? path.dirname(target) : target)));
  const packs = catalog.index.allPacks().filter(({ folder }) => isInside(target, folder));
  if (packs.length === 0) {
    const within = packsRoot ? ` that belongs to ${packsRoot}` : '';
    throw new ConveneError('PACK_NOT_FOUND', `${displayPath(target)} holds no pack${within}`);
  }
  report(
    `scenario:lint ${displayPath(target)}`,
    packs.flatMap((pack) => lintPack(pack, catalog)),
    json,
  );
}

function report(heading: string, found: Problem[], json = false): void {
  const problems = sortAndDedupeProblems(found);
  const errors = problems.filter(isError).length;
  const warnings = problems.length - errors;
  const lines = problems.map(
    (each) => `${isError(each) ? 'FAIL' : 'WARN'} ${each.message} [${formatLocation(each)}]`,
  );
  const verdict =
    errors > 0
      ? `FAILED (${errors} error(s), ${warnings} warning(s))`
      : warnings > 0
        ? `OK (${warnings} warning(s))`
        : 'OK';
  if (json) printJson({ ok: errors === 0, problems });
  else console.log(printable([heading, ...lines, verdict].join('\n')));
  if (errors > 0) process.exitCode = 1;
}

export function dryRun(
  scenarioRef: string,
  { packsRoot, template, mode, ...given }: DryRunOptions,
): void {
  const catalog = loadCatalog(packsRoots(packsRoot));
  const inputs = gatherInputs(
    catalog.variant(scenarioRef, template).inputRules.schema.json,
    given.inputs,
    given.set,
  );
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
  const files = scaffoldScenario(root, { pack, scenario, version }, source).map(displayPath);
  const scenarioRef = `${pack}/${scenario}@${version}`;
  const lines = [`Created ${scenarioRef}:`, ...files.map((file) => `  ${file}`)];
  if (json) printJson({ scenarioRef, files });
  else console.log(lines.join('\n'));
}
