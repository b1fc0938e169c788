// Finds the panels and scenarios that have tests.
import { existsSync, realpathSync, statSync } from 'node:fs';
import path from 'node:path';
import type { Config } from '../config';
import type { Catalog } from '../scenario/catalog';
import { hasExpectations, readFixtures } from '../scenario/checks/fixtures';
import { isPanelPath, loadPanel, panelFilesIn, panelName } from '../scenario/panels/files';
import { PANELS_PACK } from '../scenario/panels/plan';
import type { TestCase } from '../scenario/panels/tests';
import { displayPath, isError, problemsError, type Problem } from '../scenario/problem';
import { SCENARIO_FILE, YAML_FILE, type Scenario } from '../scenario/reading/pack-files';
import { ConveneError } from '../util/errors';
import { filesIn, isInside } from '../util/folders';

/** The tests of one panel file or one scenario. */
export interface Suite {
  /** A panel's path, or a scenario's ref. `convene test` takes either. */
  name: string;
  scenario: Scenario;
  tests: TestCase[];
  recordingFile: string;
  /** Why none of its tests can run. */
  error?: string;
}

const HOW_TO_ADD = 'Add `tests:` to a panel, or fixtures/_expect.yaml to a scenario.';

/**
 * The suites that `targets` name, or else the project's own, without the shipped ones. Throws if a
 * target has no test.
 */
export function findSuites(config: Config, catalog: Catalog, targets: string[]): Suite[] {
  const { PANELS_DIR, PACKS_DIR = path.resolve('packs') } = config;
  if (targets.length === 0) {
    const suites = [
      ...panelFilesIn(PANELS_DIR).map(panelSuite),
      ...packSuites(catalog, ({ packsRoot }) => packsRoot === PACKS_DIR),
    ];
    return requireTests(suites, `${displayPath(PANELS_DIR)} or ${displayPath(PACKS_DIR)}`);
  }
  const suites = targets.flatMap((target) => requireTests(suitesAt(catalog, target), target));
  return [...new Map(suites.map((suite) => [suite.scenario.file, suite])).values()];
}

function requireTests(suites: Suite[], place: string): Suite[] {
  const found = suites.filter(({ tests, error }) => tests.length > 0 || error !== undefined);
  if (found.length > 0) return found;
  throw new ConveneError('NOT_FOUND', `No test was found in ${place}. ${HOW_TO_ADD}`);
}

/** Without a version, a ref looks like a path, so it must also start with a pack's name. */
function isScenarioRef({ index }: Catalog, text: string): boolean {
  const [, pack, version] = /^([^/@]+)\/[^/@]+(@[^/@]+)?$/.exec(text) ?? [];
  if (pack === undefined || isPanelPath(text)) return false;
  return version !== undefined || pack === PANELS_PACK || index.findPack(pack) !== undefined;
}

function suitesAt(catalog: Catalog, target: string): Suite[] {
  if (!existsSync(target)) {
    if (!isScenarioRef(catalog, target))
      throw new ConveneError('SCENARIO_NOT_FOUND', `${target}: no such file or folder`);
    const { panel, scenario } = catalog.variant(target);
    if (panel) return [panelSuite(scenario.file)];
    return packSuites(catalog, ({ file }) => file === scenario.file);
  }
  const real = realpathSync(target);
  const isFolder = statSync(real).isDirectory();
  const isNamed = ({ file }: Scenario): boolean => {
    const folder = realpathSync(path.dirname(file));
    return isInside(real, folder) || isInside(folder, real);
  };
  const named = catalog.index
    .allPacks()
    .flatMap((pack) => catalog.index.scenariosOf(pack).flat())
    .filter(isNamed);
  if (named.length > 0) {
    const files = catalog.panels.names().map((name) => catalog.panels.load(name).file);
    const panels = files.filter((file) => isInside(real, realpathSync(file)));
    return [...panels.map(panelSuite), ...packSuites(catalog, isNamed)];
  }
  const isScenario = isFolder
    ? filesIn(real, /^(pack|scenario)\.ya?ml$/i).length > 0
    : SCENARIO_FILE.test(path.basename(real));
  if (isScenario || (!isFolder && !YAML_FILE.test(target))) {
    const message = `${target} is neither a panel file nor a scenario in PACKS_DIR`;
    throw new ConveneError('SCENARIO_NOT_FOUND', message);
  }
  const file = path.resolve(target);
  return (isFolder ? panelFilesIn(file) : [file]).map(panelSuite);
}

function panelSuite(file: string): Suite {
  const scenario = loadPanel(() => {}, file);
  return {
    name: displayPath(file),
    scenario,
    tests: scenario.tests ?? [],
    recordingFile: path.join(path.dirname(file), `${panelName(file)}.recording.json`),
    error: describeErrors(scenario.problems),
  };
}

function packSuites({ index }: Catalog, isWanted: (scenario: Scenario) => boolean): Suite[] {
  return index.allPacks().flatMap((pack) =>
    index
      .scenariosOf(pack)
      .flat()
      .filter((scenario) => isWanted(scenario) && hasExpectations(scenario))
      .map((scenario) => {
        const { tests, problems } = readFixtures(scenario);
        return {
          name: scenario.ref,
          scenario,
          tests,
          recordingFile: path.join(path.dirname(scenario.file), 'recording.json'),
          error: describeErrors([...pack.problems, ...scenario.problems, ...problems]),
        };
      }),
  );
}

function describeErrors(problems: Problem[]): string | undefined {
  return problems.some(isError) ? problemsError('INVALID_PACK_DATA', problems).message : undefined;
}
