import type { Scenario } from '../data/responses';

export interface Choice {
  scenarioRef: string;
  templateId?: string;
}

export function refOf(
  { packSlug, scenario, versions }: Scenario,
  version = versions.at(-1),
): string {
  return `${packSlug}/${scenario}@${version}`;
}

export function partsOf(scenarioRef: string): { pack: string; scenario: string; version: string } {
  const [, pack = '', scenario = scenarioRef, version = ''] =
    /^(.*?)\/(.*)@(.*)$/.exec(scenarioRef) ?? [];
  return { pack, scenario, version };
}

export function findScenario(scenarios: Scenario[], scenarioRef: string): Scenario | undefined {
  const { pack, scenario } = partsOf(scenarioRef);
  return scenarios.find((each) => each.packSlug === pack && each.scenario === scenario);
}

/** The fraud scenario is the one that the README walks through. */
export function firstChoice(scenarios: Scenario[]): string {
  const first = scenarios.find(({ packSlug }) => packSlug === 'fraud') ?? scenarios[0];
  return first ? refOf(first) : '';
}

export function launchPath(scenarioRef: string, templateId = 'default'): string {
  const template = templateId !== 'default' && { templateId };
  return `/runs/new?${new URLSearchParams({ scenarioRef, ...template })}`;
}
