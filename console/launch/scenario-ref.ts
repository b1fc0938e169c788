import type { Scenario } from '../data/responses';

export interface ScenarioChoice {
  scenarioRef: string;
  templateId?: string;
}

export function formatScenarioRef(
  { packSlug, scenario, versions }: Scenario,
  version = versions.at(-1),
): string {
  return `${packSlug}/${scenario}@${version}`;
}

export function parseScenarioRef(scenarioRef: string): {
  pack: string;
  scenario: string;
  version: string;
} {
  const [, pack = '', scenario = scenarioRef, version = 'latest'] =
    /^(.*?)\/([^@]*)(?:@(.*))?$/.exec(scenarioRef) ?? [];
  return { pack, scenario, version };
}

export function findScenario(scenarios: Scenario[], scenarioRef: string): Scenario | undefined {
  const { pack, scenario } = parseScenarioRef(scenarioRef);
  return scenarios.find((each) => each.packSlug === pack && each.scenario === scenario);
}

/** Prefers the fraud scenario, because the README uses it as its example. */
export function defaultScenarioRef(scenarios: Scenario[]): string {
  const first = scenarios.find(({ packSlug }) => packSlug === 'fraud') ?? scenarios[0];
  return first ? formatScenarioRef(first) : '';
}

export function launchPath(scenarioRef: string, templateId = 'default'): string {
  const template = templateId !== 'default' && { templateId };
  return `/runs/new?${new URLSearchParams({ scenarioRef, ...template })}`;
}
