import path from 'node:path';
import type { Config } from '../lib/config';
import { contentFolders } from '../lib/config/paths';
import { openAgentRegistry } from '../lib/manifest/agent-registry';
import { openCatalog } from '../lib/scenario/catalog';
import { openPanelIndex, panelRefOf } from '../lib/scenario/panels/files';
import { panelRef, PANELS_PACK } from '../lib/scenario/panels/plan';
import { openPackIndex, parseScenarioRef } from '../lib/scenario/reading/pack-index';
import { ConveneError } from '../lib/util/errors';
import { serverUrl } from './server/find-server';

const MAX_LISTED = 20;

/**
 * The ref of a command's argument, which may be a panel file's path. Without a running server, it
 * also refuses a panel that cannot run, so that no temporary stack is started for it.
 */
export async function resolveScenarioRef(config: Config, fileOrRef?: string): Promise<string> {
  const folders = contentFolders(config);
  const ref = fileOrRef === undefined ? findOnlyScenario(config) : panelRefOf(folders, fileOrRef);
  if (parseScenarioRef(ref).pack !== PANELS_PACK || serverUrl(config)) return ref;

  const agents = openAgentRegistry(folders.agents);
  const { panel } = openCatalog({ folders, agents, cacheTtlMs: Infinity }).variant(ref);
  if (panel?.definition.seats.some(({ kind }) => kind === 'model')) {
    const { openModels } = await import('../lib/models/index.js');
    const { checkPanelModels } = await import('../lib/panel/check-models.js');
    checkPanelModels(openModels(config), panel.definition);
  }
  return ref;
}

/** The project's only scenario or panel, ignoring the shipped ones. Throws on none or several. */
function findOnlyScenario({ PACKS_DIR = path.resolve('packs'), PANELS_DIR }: Config): string {
  const index = openPackIndex([PACKS_DIR], 0);
  const scenarios = index.allPacks().flatMap((pack) => index.scenariosOf(pack).flat());
  const panels = openPanelIndex([PANELS_DIR], 0).names();
  const refs = [...panels.map((name) => panelRef(name)), ...scenarios.map(({ ref }) => ref)];
  const [first] = refs;
  if (first && refs.length === 1) return first;
  const found =
    panels.length > 0
      ? `The project has ${refs.length} panels and scenarios`
      : `${PACKS_DIR} has ${refs.length} scenarios`;
  const lines = first
    ? [
        `${found}. Name one, such as:`,
        ...refs.slice(0, MAX_LISTED).map((ref) => `  convene run ${ref}`),
      ]
    : [
        `${PACKS_DIR} has no scenario, and ${PANELS_DIR} has no panel. Name one, or write a starter with convene panel new or convene init.`,
      ];
  throw new ConveneError('INVALID_SCENARIO_REF', lines.join('\n'));
}
