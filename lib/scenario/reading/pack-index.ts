import path from 'node:path';
import { ConveneError, type ErrorCode } from '../../util/errors';
import { cacheByFiles } from '../../util/file-cache';
import { subfoldersOf } from '../../util/folders';
import { didYouMean } from '../../util/nearest-name';
import { problemsError } from '../problem';
import { quote } from '../values';
import { loadPack, loadScenario, type Pack, type Scenario } from './pack-files';
import { LATEST, sortVersions } from './versions';

export interface ScenarioRef {
  pack: string;
  scenario: string;
  version: string;
}

/** The packs as they are on disk now, broken ones included. */
export interface PackIndex {
  /** Every pack folder, including packs hidden by an earlier pack with the same slug. */
  allPacks(): Pack[];
  findPack(slug: string): Pack | undefined;
  /** Throws `code` for an unknown pack, and `INVALID_PACK_DATA` for a broken one. */
  pack(slug: string, code: ErrorCode): Pack;
  scenarioNames(pack: Pack): string[];
  /** Each scenario's versions, oldest first. */
  scenariosOf(pack: Pack): Scenario[][];
  /** Reads only the files needed for this scenario, so the cost does not grow with the catalog. */
  scenario(ref: ScenarioRef): Scenario;
}

/** A ref without a version gets the version `latest`. */
export function parseScenarioRef(text: string): ScenarioRef {
  const [, pack, scenario, version = LATEST] =
    /^([^/@]+)\/([^/@]+)(?:@([^/@]+))?$/.exec(text) ?? [];
  if (pack && scenario) return { pack, scenario, version };
  throw new ConveneError(
    'INVALID_SCENARIO_REF',
    `${quote(text)} is not a scenario ref; write pack/scenario@version, or pack/scenario for its newest version`,
  );
}

/** An error such as `no template "x" in y (did you mean "z"?)`. */
export function notFound(
  code: ErrorCode,
  kind: string,
  name: string,
  container: string,
  known: string[],
): ConveneError {
  const knownList = known.length > 0 && known.length <= 20 ? ` (it has: ${known.join(', ')})` : '';
  return new ConveneError(
    code,
    `no ${kind} ${quote(name)} in ${container}${didYouMean(name, known) || knownList}`,
  );
}

export function openPackIndex(roots: string[], cacheTtlMs: number): PackIndex {
  const packAt = cacheByFiles(cacheTtlMs, loadPack);
  const scenarioAt = cacheByFiles(cacheTtlMs, loadScenario);
  const subfolderNames = cacheByFiles(cacheTtlMs, (watch, folder) => {
    watch(folder);
    return subfoldersOf(folder).filter((name) => !name.startsWith('_'));
  });

  const packsIn = (root: string) =>
    subfolderNames(root).map((name) => packAt(path.join(root, name), root));
  const allPacks = () => roots.flatMap(packsIn);
  const scenariosPath = (pack: Pack, ...names: string[]) =>
    path.join(pack.folder, 'scenarios', ...names);
  const versionNames = (pack: Pack, scenario: string) =>
    sortVersions(subfolderNames(scenariosPath(pack, scenario)));
  const versionOf = (pack: Pack, scenario: string, version: string) =>
    scenarioAt(scenariosPath(pack, scenario, version), pack.packsRoot, pack.slug);

  function findPack(slug: string): Pack | undefined {
    for (const root of roots) {
      const inSlugFolder = subfolderNames(root).includes(slug)
        ? packAt(path.join(root, slug), root)
        : undefined;
      const pack =
        inSlugFolder?.slug === slug
          ? inSlugFolder
          : packsIn(root).find((each) => each.slug === slug);
      if (pack) return pack;
    }
    return undefined;
  }

  function requirePack(slug: string, code: ErrorCode): Pack {
    const pack = findPack(slug);
    if (pack?.value) return pack;
    if (pack) throw problemsError('INVALID_PACK_DATA', pack.problems);
    const slugs = allPacks().map((each) => each.slug);
    throw notFound(code, 'pack', slug, 'the catalog', slugs);
  }

  return {
    allPacks,
    findPack,
    pack: requirePack,
    scenarioNames: (pack) => subfolderNames(scenariosPath(pack)),
    scenariosOf: (pack) =>
      subfolderNames(scenariosPath(pack)).map((scenario) =>
        versionNames(pack, scenario).map((version) => versionOf(pack, scenario, version)),
      ),
    scenario({ pack: slug, scenario, version }) {
      const pack = requirePack(slug, 'SCENARIO_NOT_FOUND');
      const scenarios = subfolderNames(scenariosPath(pack));
      if (!scenarios.includes(scenario))
        throw notFound('SCENARIO_NOT_FOUND', 'scenario', scenario, `pack "${slug}"`, scenarios);
      const versions = versionNames(pack, scenario);
      // A folder that is named `latest` comes first. A broken newest version is not skipped: the
      // run would silently follow older rules.
      const found = versions.includes(version) ? version : version === LATEST && versions.at(-1);
      if (!found)
        throw notFound('VERSION_NOT_FOUND', 'version', version, `${slug}/${scenario}`, versions);
      return versionOf(pack, scenario, found);
    },
  };
}
