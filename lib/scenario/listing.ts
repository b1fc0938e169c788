import { z } from 'zod';
import { jsonObjectSchema } from '../run/descriptor';
import type { Catalog } from './catalog';
import type { PackFile, Participant } from './format';
import { PANELS_PACK } from './panels/plan';
import { initiatorOf, seatKind } from './participants';
import type { Pack, Scenario } from './reading/pack-files';
import { DEFAULT_RUNTIME } from './variant';

const text = z.string();
const textList = z.array(text);

export const scenarioSummarySchema = z.object({
  scenario: text,
  name: text,
  summary: text.optional(),
  versions: textList.describe('Oldest first. The other fields describe the last.'),
  templates: textList,
  tags: textList,
  runtimeKind: text,
  agentRefs: textList,
  policyVersion: text.optional(),
  policyHints: jsonObjectSchema.optional(),
  deprecated: z.boolean().optional(),
});

export type ScenarioSummary = z.infer<typeof scenarioSummarySchema>;

// These listings omit invalid packs, scenarios and templates. `catalogProblems` reports those.

function validPacks({ index }: Catalog): Pack[] {
  const slugs = new Set(index.allPacks().map(({ slug }) => slug));
  return [...slugs]
    .sort()
    .flatMap((slug) => index.findPack(slug) ?? [])
    .filter(({ value }) => value);
}

const PANELS_METADATA = {
  slug: PANELS_PACK,
  name: 'Panels',
  description: 'Decisions that are each one YAML file.',
};

/** The panel files, except those whose names a pack named `panels` has taken. */
function panelSummaries({ index, panels }: Catalog): ScenarioSummary[] {
  const pack = index.findPack(PANELS_PACK);
  const taken = pack ? index.scenarioNames(pack) : [];
  const names = panels.names().filter((name) => !taken.includes(name));
  return names.flatMap((name) => summarize([panels.load(name)]));
}

export function listPacks(catalog: Catalog): PackFile['metadata'][] {
  const packs = validPacks(catalog).flatMap(({ value }) => value?.metadata ?? []);
  const isListed = packs.some(({ slug }) => slug === PANELS_PACK);
  if (isListed || panelSummaries(catalog).length === 0) return packs;
  return [...packs, PANELS_METADATA].sort((a, b) => (a.slug < b.slug ? -1 : 1));
}

export function listScenarios(catalog: Catalog): (ScenarioSummary & { packSlug: string })[] {
  return listPacks(catalog).flatMap(({ slug }) =>
    listScenariosOf(catalog, slug).map((summary) => ({ packSlug: slug, ...summary })),
  );
}

export function listScenariosOf(catalog: Catalog, packSlug: string): ScenarioSummary[] {
  const { index } = catalog;
  const panels = packSlug === PANELS_PACK ? panelSummaries(catalog) : [];
  if (panels.length > 0 && !index.findPack(packSlug)?.value) return panels;
  const scenarios = index.scenariosOf(index.pack(packSlug, 'PACK_NOT_FOUND'));
  return [...scenarios.flatMap(summarize), ...panels];
}

function summarize(versions: Scenario[]): ScenarioSummary | [] {
  const valid = versions.filter(({ value }) => value);
  const { value: latest, templates = [], panel } = valid.at(-1) ?? {};
  if (!latest) return [];
  const { scenario, name, summary, tags = [], deprecated } = latest.metadata;
  const { participants, policyVersion, policyHints } = latest.spec.launch;
  return {
    scenario,
    name,
    summary,
    versions: valid.flatMap(({ value }) => value?.metadata.version ?? []),
    templates: templates.flatMap(({ value }) => value?.metadata.slug ?? []),
    tags,
    runtimeKind: (latest.spec.runtime ?? DEFAULT_RUNTIME).kind,
    agentRefs: panel ? [] : [...new Set(participants.map(({ agentRef }) => agentRef))],
    policyVersion,
    policyHints,
    deprecated,
  };
}

/** Each valid scenario's participants and initiators, with those of its templates. */
function participantsByScenario(
  catalog: Catalog,
): { ref: string; participants: Participant[]; initiators: string[] }[] {
  const scenarios = validPacks(catalog).flatMap((pack) => catalog.index.scenariosOf(pack).flat());
  return scenarios.flatMap(({ ref, value, templates }) => {
    if (!value) return [];
    const overrides = templates.map((each) => each.value?.spec?.overrides?.launch);
    const launches = [value.spec.launch, ...overrides];
    return {
      ref,
      participants: launches.flatMap((launch) => launch?.participants ?? []),
      initiators: launches.flatMap((launch) => (launch && initiatorOf(launch)) ?? []),
    };
  });
}

/** For each agent, the refs of the scenarios that give it a seat, directly or in a template. */
export function scenariosByAgent(catalog: Catalog): Map<string, string[]> {
  const refs = new Map<string, string[]>();
  for (const { ref, participants } of participantsByScenario(catalog)) {
    for (const agentRef of new Set(participants.map((each) => each.agentRef))) {
      if (!refs.get(agentRef)?.push(ref)) refs.set(agentRef, [ref]);
    }
  }
  return refs;
}

/**
 * The ids that Convene sends as, or gives to its own agents, in any scenario, template or panel:
 * every seat that is not external, and every initiator that has no seat.
 */
export function ownSenderIds(catalog: Catalog): string[] {
  const { panels } = catalog;
  const panelSeats = panels
    .names()
    .flatMap((name) => panels.load(name).value?.spec.launch.participants ?? []);
  const scenarioIds = participantsByScenario(catalog).flatMap(({ participants, initiators }) => [
    ...participants.filter((each) => seatKind(each) !== 'external').map(({ id }) => id),
    ...initiators.filter((initiator) => participants.every(({ id }) => id !== initiator)),
  ]);
  return [...scenarioIds, ...panelSeats.map(({ id }) => id)];
}
