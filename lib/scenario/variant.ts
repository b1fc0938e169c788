import type { JsonObject } from '../run/json';
import type { ScenarioFile } from './format';
import { loadGuardPolicy } from './guard-policy';
import type { InputRules } from './inputs/resolve';
import type { InputSchema } from './inputs/schema';
import type { Panel } from './panels/define';
import { findPlaceholders, substitute, type Placeholder } from './placeholders';
import { problemsError, type Finding, type Problem } from './problem';
import { locateFindings } from './reading/document';
import type { Scenario, Template } from './reading/pack-files';
import { notFound } from './reading/pack-index';
import type { Draft } from './reading/shape';
import { merge, valueAt } from './values';

export const DEFAULT_TEMPLATE = 'default';
export const DEFAULT_RUNTIME = { kind: 'rust', version: 'v1' };

type Spec = ScenarioFile['spec'];

/** A scenario with one of its templates applied. */
export interface Variant {
  scenario: Scenario;
  template?: Template;
  templateId: string;
  metadata: ScenarioFile['metadata'];
  spec: Spec;
  inputRules: InputRules;
  /** The text of the Cedar file that the launch names. */
  guardPolicy?: string;
  /** Set for a panel file. */
  panel?: Panel;
}

/** The parts of a variant that compiling needs. */
export interface CompilableVariant extends Omit<Variant, 'scenario'> {
  scenario: Pick<Scenario, 'ref' | 'tree'>;
}

/** Applies a template to a scenario. Default: the `default` template, if the scenario has one. */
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
  const problems = [
    ...guard.problems,
    ...locateSpecFindings({ scenario, template }, guard.findings),
  ];
  if (problems.length > 0) throw problemsError('INVALID_PACK_DATA', problems);
  return {
    scenario,
    template,
    templateId,
    metadata: value.metadata,
    spec,
    inputRules: inputRulesOf(inputSchema, spec, template),
    guardPolicy: guard.text,
    panel: scenario.panel,
  };
}

export function inputRulesOf(
  schema: InputSchema,
  spec: Draft<Spec>,
  template?: Template,
): InputRules {
  const defaults: JsonObject = template?.draft?.spec?.defaults ?? {};
  const placeholderKeys = placeholdersOf(spec).flatMap(({ keys }) => keys[1] ?? []);
  return { schema, defaults, alsoKnown: [...placeholderKeys, ...Object.keys(defaults)] };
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

export function fillSpec<SpecType extends Draft<Spec>>(
  spec: SpecType,
  inputs: JsonObject,
): { spec: SpecType; missing: Placeholder[] } {
  const { value: filled, missing } = substitute(templatedParts(spec), { inputs });
  // A placeholder keeps its value's type, but these fields must be strings.
  const asString = (value: unknown) =>
    value === null || typeof value === 'string' ? (value ?? undefined) : JSON.stringify(value);
  for (const kickoff of filled.launch?.kickoffTemplate ?? []) {
    if (!kickoff) continue;
    for (const key of ['from', 'kind', 'messageType'] as const)
      kickoff[key] = asString(kickoff[key]);
    kickoff.to = kickoff.to?.map(asString);
  }
  if (filled.execution) filled.execution.idempotencyKey = asString(filled.execution.idempotencyKey);
  return { spec: merge(spec, filled), missing };
}

/**
 * Locates findings about a merged spec: in the template's file for values that the template
 * overrides, else in the scenario's file.
 */
export function locateSpecFindings(
  { scenario, template }: Pick<CompilableVariant, 'scenario' | 'template'>,
  findings: Finding[],
): Problem[] {
  const overrides = template?.draft?.spec?.overrides;
  return findings.flatMap((finding) => {
    // Lists are replaced whole, so a value inside a list comes from the file that defines the list.
    const firstIndex = finding.path.findIndex((key) => typeof key === 'number');
    const overridePath = firstIndex === -1 ? finding.path : finding.path.slice(0, firstIndex);
    return template && valueAt(overrides, overridePath) !== undefined
      ? locateFindings(template.tree, [finding], ['spec', 'overrides'])
      : locateFindings(scenario.tree, [finding], ['spec']);
  });
}
