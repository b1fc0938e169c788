import type { ContentFolders } from '../config/paths';
import type { AgentRegistry } from '../manifest/agent-registry';
import type { ScenarioRequest } from '../run/plan';
import { compileScenario, type CompiledScenario } from './compile';
import { openPolicyFiles, type Policy, type PolicyFile } from './policies';
import { openPackIndex, parseScenarioRef, type PackIndex } from './reading/pack-index';
import { variantOf, type CompilableVariant, type Variant } from './variant';

interface CatalogOptions {
  folders: ContentFolders;
  /** How long cached files are used without checking the disk. With 0, every call checks. */
  cacheTtlMs: number;
  agents: AgentRegistry;
  /** Recorded in each run's metadata. Default: `development`. */
  environment?: string;
}

/** The packs and policies on disk. A broken file fails only the calls that need it. */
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
  agents: AgentRegistry;
}

export function openCatalog({
  folders,
  cacheTtlMs,
  agents,
  environment = 'development',
}: CatalogOptions): Catalog {
  const index = openPackIndex(folders.packs, cacheTtlMs);
  const policyFiles = openPolicyFiles(folders.policies, cacheTtlMs);
  const policies = () => policyFiles().flatMap(({ policy }) => policy ?? []);
  const variant: Catalog['variant'] = (scenarioRef, templateId) =>
    variantOf(index.scenario(parseScenarioRef(scenarioRef)), templateId || undefined);
  const compiler: Catalog['compiler'] = () => {
    const context = { agents, policyFiles: policyFiles(), environment };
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
    agents,
  };
}
