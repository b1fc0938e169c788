import { z } from 'zod';
import { jsonObjectSchema } from '../run/descriptor';
import type { Catalog } from './catalog';
import type { PackFile } from './format';
import type { Pack, Scenario } from './reading/pack-files';
import { DEFAULT_RUNTIME } from './variant';

const text = z.string();
const texts = z.array(text);

export const scenarioSummarySchema = z.object({
  scenario: text,
  name: text,
  summary: text.optional(),
  versions: texts.describe('Oldest first. The other fields describe the last.'),
  templates: texts,
  tags: texts,
  runtimeKind: text,
  agentRefs: texts,
  policyVersion: text.optional(),
  policyHints: jsonObjectSchema.optional(),
  deprecated: z.boolean().optional(),
});

export type ScenarioSummary = z.infer<typeof scenarioSummarySchema>;

// The lists leave out whatever is broken. `catalogProblems` says what that is, and why.

function usablePacks({ index }: Catalog): Pack[] {
  const slugs = new Set(index.allPacks().map(({ slug }) => slug));
  return [...slugs]
    .sort()
    .flatMap((slug) => index.findPack(slug) ?? [])
    .filter(({ value }) => value);
}

export function listPacks(catalog: Catalog): PackFile['metadata'][] {
  return usablePacks(catalog).flatMap(({ value }) => value?.metadata ?? []);
}

export function listScenarios(catalog: Catalog): (ScenarioSummary & { packSlug: string })[] {
  return usablePacks(catalog).flatMap((pack) =>
    catalog.index
      .scenariosOf(pack)
      .flatMap(summarize)
      .map((summary) => ({ packSlug: pack.slug, ...summary })),
  );
}

export function listScenariosOf({ index }: Catalog, packSlug: string): ScenarioSummary[] {
  return index.scenariosOf(index.pack(packSlug, 'PACK_NOT_FOUND')).flatMap(summarize);
}

function summarize(versions: Scenario[]): ScenarioSummary | [] {
  const usable = versions.filter(({ value }) => value);
  const { value: latest, templates = [] } = usable.at(-1) ?? {};
  if (!latest) return [];
  const { scenario, name, summary, tags = [], deprecated } = latest.metadata;
  const { participants, policyVersion, policyHints } = latest.spec.launch;
  return {
    scenario,
    name,
    summary,
    versions: usable.flatMap(({ value }) => value?.metadata.version ?? []),
    templates: templates.flatMap(({ value }) => value?.metadata.slug ?? []),
    tags,
    runtimeKind: (latest.spec.runtime ?? DEFAULT_RUNTIME).kind,
    agentRefs: [...new Set(participants.map(({ agentRef }) => agentRef))],
    policyVersion,
    policyHints,
    deprecated,
  };
}

/** For each agent, the refs of the scenarios that seat it, themselves or through a template. */
export function scenariosByAgent(catalog: Catalog): Map<string, string[]> {
  const refs = new Map<string, string[]>();
  const scenarios = usablePacks(catalog).flatMap((pack) => catalog.index.scenariosOf(pack).flat());
  for (const { ref, value, templates } of scenarios) {
    if (!value) continue;
    const overrides = templates.map((each) => each.value?.spec?.overrides?.launch);
    const seated = [value.spec.launch, ...overrides].flatMap(
      (launch) => launch?.participants ?? [],
    );
    for (const agentRef of new Set(seated.map((each) => each.agentRef))) {
      if (!refs.get(agentRef)?.push(ref)) refs.set(agentRef, [ref]);
    }
  }
  return refs;
}
