// A panel as something to compile, without reading its file.
import type { ScenarioPlan } from '../../run/plan';
import { compileInputSchema, type InputSchema } from '../inputs/schema';
import { startOfFile } from '../problem';
import { parseScenarioRef } from '../reading/pack-index';
import { leaf } from '../reading/yaml-tree';
import { DEFAULT_TEMPLATE, inputRulesOf, type CompilableVariant } from '../variant';
import type { Panel } from './define';
import { scenarioOf } from './plan';

/** The participants, the policy and the TTL follow from `panel`. */
export function panelVariant(ref: string, panel: Panel, schema: InputSchema): CompilableVariant {
  const name = parseScenarioRef(ref).scenario;
  const { metadata, spec } = scenarioOf(name, panel.definition, schema.json);
  return {
    scenario: { ref, tree: leaf(undefined, startOfFile(ref)) },
    templateId: DEFAULT_TEMPLATE,
    metadata,
    spec,
    inputRules: inputRulesOf(schema, spec),
    panel,
  };
}

/** The panel that a run pinned. Undefined for a pack's scenario, which a run pins only compiled. */
export function pinnedPanelVariant(plan: ScenarioPlan): CompilableVariant | undefined {
  const { scenarioRef, panel: definition, panelCompileInfo } = plan;
  if (!definition || !panelCompileInfo) return undefined;
  const { inputSchema, ...rest } = panelCompileInfo;
  // Cannot fail: the schema compiled when the run started.
  const schema = compileInputSchema(inputSchema).schema!;
  return panelVariant(scenarioRef, { definition, ...rest }, schema);
}
