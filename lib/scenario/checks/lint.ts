import { realpathSync } from 'node:fs';
import path from 'node:path';
import type { VariableLookup } from '../../config/project-env';
import { filesBelow, filesIn, subfoldersOf } from '../../util/folders';
import type { Catalog } from '../catalog';
import { KEBAB_CASE, type Launch } from '../format';
import {
  displayPath,
  errorAt,
  errorIn,
  sortAndDedupeProblems,
  startOfFile,
  warningAt,
  warningIn,
  type Finding,
  type Problem,
} from '../problem';
import { locateFindings, nearestNode } from '../reading/document';
import { SCENARIO_FILE, type Pack, type Scenario } from '../reading/pack-files';
import type { Draft } from '../reading/shape';
import { entriesOf, valueAt, type Path } from '../values';
import { findUnsetVariables } from './unset-variables';
import { validateScenario } from './validate';

/** The errors and warnings of all packs, panels and policies. */
export function catalogProblems(catalog: Catalog): Problem[] {
  return sortAndDedupeProblems([
    ...catalog.index.allPacks().flatMap((pack) => validatePack(pack, catalog)),
    ...catalog.panels.names().flatMap((name) => catalog.panels.load(name).problems),
    ...catalog.policyFiles().flatMap(({ problems }) => problems),
  ]);
}

/** Validates a pack, and also applies the style rules. */
export function lintPack(pack: Pack, catalog: Catalog, lookup: VariableLookup): Problem[] {
  const scenarios = catalog.index.scenariosOf(pack).flat();
  return sortAndDedupeProblems([
    ...validatePack(pack, catalog),
    ...locateFindings(pack.tree, checkSlug('pack', 'slug', pack.slug)),
    ...scenarios.flatMap(lintScenario),
    ...scenarios.flatMap((scenario) => checkNotifyVariables(scenario, lookup)),
    ...findUnusedDataFiles(pack, scenarios, catalog),
  ]);
}

function validatePack(pack: Pack, catalog: Catalog): Problem[] {
  const activePack = catalog.index.findPack(pack.slug) ?? pack;
  // A user's pack may override a shipped pack. The same slug twice in one packs folder is an error.
  const isDuplicate = activePack.folder !== pack.folder && activePack.packsRoot === pack.packsRoot;
  const { at } = nearestNode(pack.tree, ['metadata', 'slug']);
  return [
    ...pack.problems,
    ...(isDuplicate
      ? [errorAt(at, `the slug "${pack.slug}" is taken by ${displayPath(activePack.folder)}`)]
      : []),
    ...catalog.index
      .scenariosOf(pack)
      .flat()
      .flatMap((scenario) => validateScenario(scenario, catalog)),
    ...subfoldersOf(path.join(pack.folder, 'scenarios'))
      .flatMap((name) => filesIn(path.join(pack.folder, 'scenarios', name), SCENARIO_FILE))
      .map((file) =>
        errorAt(
          startOfFile(file),
          'a scenario belongs in a folder named for its version, such as 1.0.0/',
        ),
      ),
  ];
}

function checkSlug(kind: string, key: string, slug: string | undefined): Finding[] {
  if (slug === undefined || KEBAB_CASE.test(slug)) return [];
  return [errorIn(['metadata', key], `${kind} slug "${slug}" is not kebab-case`)];
}

function lintScenario({ tree, draft, templates }: Scenario): Problem[] {
  const commitments = draft?.spec?.launch?.commitments ?? [];
  return [
    ...locateFindings(tree, checkSlug('scenario', 'scenario', draft?.metadata?.scenario)),
    ...locateFindings(tree, checkDescriptions(commitments), ['spec', 'launch', 'commitments']),
    ...templates.flatMap((template) => {
      const overridden = template.draft?.spec?.overrides?.launch?.commitments;
      if (!overridden) return [];
      const message = `template "${template.slug}" has ${overridden.length} of the scenario's ${commitments.length} commitments; arrays REPLACE entirely`;
      const findings = [
        ...checkDescriptions(overridden),
        ...(overridden.length < commitments.length ? [warningIn([], message)] : []),
      ];
      return locateFindings(template.tree, findings, [
        'spec',
        'overrides',
        'launch',
        'commitments',
      ]);
    }),
  ];
}

/** A misspelt name would otherwise show only when a live run asks the person. */
function checkNotifyVariables(scenario: Scenario, lookup: VariableLookup): Problem[] {
  const checkIn = (tree: Scenario['tree'], participants: Path): Problem[] =>
    entriesOf(valueAt(tree.value, participants)).flatMap(([i]) =>
      locateFindings(tree, findUnsetVariables(tree.value, [...participants, i, 'notify'], lookup)),
    );
  return [
    ...checkIn(scenario.tree, ['spec', 'launch', 'participants']),
    ...scenario.templates.flatMap(({ tree }) =>
      checkIn(tree, ['spec', 'overrides', 'launch', 'participants']),
    ),
  ];
}

function checkDescriptions(commitments: NonNullable<Draft<Launch>['commitments']>): Finding[] {
  return commitments.flatMap((commitment, i) =>
    commitment && !commitment.description?.trim()
      ? errorIn([i], `commitment "${commitment.id ?? i}" has no description`)
      : [],
  );
}

function findUnusedDataFiles(pack: Pack, scenarios: Scenario[], { index }: Catalog): Problem[] {
  const dataFiles = [pack, ...scenarios].flatMap(({ file }) =>
    filesBelow(path.join(path.dirname(file), 'data')),
  );
  if (dataFiles.length === 0) return [];
  // One pack may include another's data.
  const allFiles = index.allPacks().flatMap((each) => [
    each,
    ...index
      .scenariosOf(each)
      .flat()
      .flatMap((scenario) => [scenario, ...scenario.templates]),
  ]);
  const included = new Set(allFiles.flatMap((file) => file.included));
  return dataFiles
    .filter((file) => !included.has(realpathSync(file)))
    .map((file) =>
      warningAt(
        startOfFile(file),
        `orphan data file ${path.basename(file)}: no !include refers to it`,
      ),
    );
}
