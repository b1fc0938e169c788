import type { JsonObject } from '../run/json';
import type { ScenarioFile } from './format';
import { loadGuardPolicy } from './guard-policy';
import type { InputRules } from './inputs/resolve';
import type { InputSchema } from './inputs/schema';
import { findPlaceholders, substitute, type Placeholder } from './placeholders';
import { problemsError, type Finding, type Problem } from './problem';
import { place } from './reading/document';
import type { Scenario, Template } from './reading/pack-files';
import { notFound } from './reading/pack-index';
import type { Draft } from './reading/shape';
import { merge, valueAt } from './values';

export const DEFAULT_TEMPLATE = 'default';
export const DEFAULT_RUNTIME = { kind: 'rust', version: 'v1' };

type Spec = ScenarioFile['spec'];

/** A scenario with one of its templates laid over it. */
export interface Variant {
  scenario: Scenario;
  template?: Template;
  templateId: string;
  metadata: ScenarioFile['metadata'];
  spec: Spec;
  inputRules: InputRules;
  /** The text of the Cedar file that the launch names. */
  guardPolicy?: string;
}

/** As much of a variant as compiling reads. */
export interface CompilableVariant extends Omit<Variant, 'scenario'> {
  scenario: Pick<Scenario, 'ref' | 'tree'>;
}

/** Without a name it takes the `default` template, which a scenario need not have. */
export function variantOf(scenario: Scenario, templateId = DEFAULT_TEMPLATE): Variant {
  const { value, inputSchema, templates } = scenario;
  if (!value || !inputSchema) throw problemsError('INVALID_PACK_DATA', scenario.problems);
  const template = templates.find(({ slug }) => slug === templateId);
  if (!template && templateId !== DEFAULT_TEMPLATE) {
    throw notFound(
      'TEMPLATE_NOT_FOUND',
      'template',
      templateId,
      scenario.ref,
      templates.map(({ slug }) => slug),
    );
  }
  if (template && !template.value) throw problemsError('INVALID_PACK_DATA', template.problems);
  const spec = merge(value.spec, template?.value?.spec?.overrides);
  const guard = loadGuardPolicy(scenario, spec.launch.guardPolicy);
  const problems = [...guard.problems, ...placeInSpec({ scenario, template }, guard.findings)];
  if (problems.length > 0) throw problemsError('INVALID_PACK_DATA', problems);
  return {
    scenario,
    template,
    templateId,
    metadata: value.metadata,
    spec,
    inputRules: inputRulesOf(inputSchema, spec, template),
    guardPolicy: guard.text,
  };
}

export function inputRulesOf(
  schema: InputSchema,
  spec: Draft<Spec>,
  template?: Template,
): InputRules {
  const defaults: JsonObject = template?.draft?.spec?.defaults ?? {};
  const used = placeholdersOf(spec).flatMap(({ keys }) => keys[1] ?? []);
  return { schema, defaults, alsoKnown: [...used, ...Object.keys(defaults)] };
}

/** The parts of a spec in which placeholders are filled. */
function templatedParts({ launch, execution }: Draft<Spec>): Draft<Spec> {
  const { contextTemplate, metadataTemplate, kickoffTemplate } = launch ?? {};
  return {
    launch: { contextTemplate, metadataTemplate, kickoffTemplate },
    execution: { idempotencyKey: execution?.idempotencyKey },
  };
}

export function placeholdersOf(spec: Draft<Spec>): Placeholder[] {
  return findPlaceholders(templatedParts(spec));
}

export function fillSpec<Given extends Draft<Spec>>(
  spec: Given,
  inputs: JsonObject,
): { spec: Given; missing: Placeholder[] } {
  const { value: filled, missing } = substitute(templatedParts(spec), { inputs });
  // A placeholder keeps its value's type, but these are names whatever the input was.
  const asName = (value: unknown) =>
    value === null || typeof value === 'string' ? (value ?? undefined) : JSON.stringify(value);
  for (const kickoff of filled.launch?.kickoffTemplate ?? []) {
    if (!kickoff) continue;
    for (const key of ['from', 'kind', 'messageType'] as const) kickoff[key] = asName(kickoff[key]);
    kickoff.to = kickoff.to?.map(asName);
  }
  if (filled.execution) filled.execution.idempotencyKey = asName(filled.execution.idempotencyKey);
  return { spec: merge(spec, filled), missing };
}

/** Traces findings about a merged spec to the template where it overrides, else to the scenario. */
export function placeInSpec(
  { scenario, template }: Pick<CompilableVariant, 'scenario' | 'template'>,
  findings: Finding[],
): Problem[] {
  const overrides = template?.draft?.spec?.overrides;
  return findings.flatMap((finding) => {
    // A list is replaced whole, so what lies inside one comes from whoever has the list.
    const firstIndex = finding.path.findIndex((key) => typeof key === 'number');
    const owned = firstIndex === -1 ? finding.path : finding.path.slice(0, firstIndex);
    return template && valueAt(overrides, owned) !== undefined
      ? place(template.tree, [finding], ['spec', 'overrides'])
      : place(scenario.tree, [finding], ['spec']);
  });
}
