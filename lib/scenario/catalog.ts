import type { ContentFolders } from '../config/paths';
import type { AgentRegistry } from '../manifest/agent-registry';
import type { PanelDefinition } from '../run/panel/definition';
import type { ScenarioRequest } from '../run/plan';
import { isConveneError } from '../util/errors';
import { compileScenario, type CompiledScenario } from './compile';
import { openPanelIndex, type PanelIndex } from './panels/files';
import { PANEL_VERSION, PANELS_PACK } from './panels/plan';
import { openPolicyFiles, type Policy, type PolicyFile } from './policies';
import type { Scenario } from './reading/pack-files';
import {
  notFound,
  openPackIndex,
  parseScenarioRef,
  type PackIndex,
  type ScenarioRef,
} from './reading/pack-index';
import { LATEST } from './reading/versions';
import { variantOf, type CompilableVariant, type Variant } from './variant';

interface CatalogOptions {
  folders: ContentFolders;
  /** How long cached files are used without checking the disk. With 0, every call checks. */
  cacheTtlMs: number;
  agents: AgentRegistry;
  /** Recorded in each run's metadata. Default: `development`. */
  environment?: string;
  /** Called by every compile of a panel, which it refuses by throwing. */
  checkPanel?: (panel: PanelDefinition) => void;
}

/** The packs, panels and policies on disk. A broken file fails only the calls that need it. */
export interface Catalog {
  compile(request: ScenarioRequest): CompiledScenario;
  /**
   * Returns a function that compiles already loaded variants. The policy files are read once, here.
   */
  compiler(): (variant: CompilableVariant, request: ScenarioRequest) => CompiledScenario;
  /** A scenario with a template applied. Default: its `default` template. */
  variant(scenarioRef: string, templateId?: string): Variant;
  /** Undefined for a policy that has no file, such as a built-in or directly registered policy. */
  policy(policyId: string): Policy | undefined;
  /** The policies that have to be registered with the runtime. */
  policies(): Policy[];
  policyFiles(): PolicyFile[];
  index: PackIndex;
  panels: PanelIndex;
  agents: AgentRegistry;
}

export function openCatalog({
  folders,
  cacheTtlMs,
  agents,
  environment = 'development',
  checkPanel,
}: CatalogOptions): Catalog {
  const index = openPackIndex(folders.packs, cacheTtlMs);
  const panels = openPanelIndex(folders.panels ?? [], cacheTtlMs);
  const policyFiles = openPolicyFiles(folders.policies, cacheTtlMs);
  const policies = () => policyFiles().flatMap(({ policy }) => policy ?? []);
  const variant: Catalog['variant'] = (scenarioRef, templateId) =>
    variantOf(findScenario(index, panels, parseScenarioRef(scenarioRef)), templateId || undefined);
  const compiler: Catalog['compiler'] = () => {
    const context = { agents, policyFiles: policyFiles(), environment, checkPanel };
    return (loadedVariant, request) => compileScenario(loadedVariant, request, context);
  };
  return {
    compile: (request) => compiler()(variant(request.scenarioRef, request.templateId), request),
    compiler,
    variant,
    policy: (policyId) => policies().find((policy) => policy.policyId === policyId),
    policies,
    policyFiles,
    index,
    panels,
    agents,
  };
}

/**
 * Replaces `@latest` in a filter of runs with the newest version. A ref that the catalog lacks stays
 * as it is, since a filter may match runs of scenarios that are gone or were never here.
 */
export function resolveFilterRef<Filter extends { scenarioRef?: string }>(
  { index, panels }: Catalog,
  filter: Filter,
): Filter {
  if (!filter.scenarioRef?.endsWith(`@${LATEST}`)) return filter;
  try {
    const { ref } = findScenario(index, panels, parseScenarioRef(filter.scenarioRef));
    return { ...filter, scenarioRef: ref };
  } catch (error) {
    if (isConveneError(error)) return filter;
    throw error;
  }
}

/** A pack named `panels` shares its name with the panel files, and its scenarios come first. */
function findScenario(index: PackIndex, panels: PanelIndex, ref: ScenarioRef): Scenario {
  if (ref.pack !== PANELS_PACK) return index.scenario(ref);
  const pack = index.findPack(PANELS_PACK);
  const inPack = pack ? index.scenarioNames(pack) : [];
  if (inPack.includes(ref.scenario)) return index.scenario(ref);
  const names = panels.names();
  if (!names.includes(ref.scenario)) {
    const known = [...inPack, ...names];
    throw notFound('SCENARIO_NOT_FOUND', 'scenario', ref.scenario, `pack "${PANELS_PACK}"`, known);
  }
  if ([PANEL_VERSION, LATEST].includes(ref.version)) return panels.load(ref.scenario);
  const container = `${PANELS_PACK}/${ref.scenario}`;
  throw notFound('VERSION_NOT_FOUND', 'version', ref.version, container, [PANEL_VERSION]);
}
