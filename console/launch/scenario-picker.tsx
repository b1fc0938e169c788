import { NativeSelect, SimpleGrid } from '@mantine/core';
import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import type { LaunchForm } from '../../lib/scenario/launch-form';
import { useApi } from '../data/api';
import type { Scenario } from '../data/responses';
import {
  findScenario,
  parseScenarioRef,
  formatScenarioRef,
  type ScenarioChoice,
} from './scenario-ref';

interface ScenarioPickerProps {
  scenarios: Scenario[];
  value: ScenarioChoice;
  onChange: (choice: ScenarioChoice) => void;
  /** Replaces the default template select. */
  templateField?: ReactNode;
}

export function ScenarioPicker({
  scenarios,
  value,
  onChange,
  templateField,
}: ScenarioPickerProps): ReactNode {
  const packs = useApi('GET /packs').data;
  const { pack, scenario, version } = parseScenarioRef(value.scenarioRef);
  const current = findScenario(scenarios, value.scenarioRef);
  const choose = (next?: Scenario, nextVersion?: string): void =>
    next && onChange({ scenarioRef: formatScenarioRef(next, nextVersion), templateId: undefined });
  const inPack = scenarios.filter(({ packSlug }) => packSlug === pack);
  // The select must show a value from a link or schedule even if the catalog no longer has it.
  const including = (name: string, names: string[] = []): string[] => [
    ...new Set([...names, name]),
  ];

  return (
    <SimpleGrid cols={2} spacing={12}>
      <NativeSelect
        label="Pack"
        value={pack}
        data={including(
          pack,
          scenarios.map(({ packSlug }) => packSlug),
        ).map((slug) => ({
          value: slug,
          label: packs?.find((each) => each.slug === slug)?.name ?? slug,
        }))}
        onChange={({ target }) =>
          choose(scenarios.find(({ packSlug }) => packSlug === target.value))
        }
      />
      <NativeSelect
        label="Scenario"
        value={scenario}
        data={including(
          scenario,
          inPack.map((each) => each.scenario),
        ).map((slug) => ({
          value: slug,
          label: inPack.find((each) => each.scenario === slug)?.name ?? slug,
        }))}
        onChange={({ target }) => choose(inPack.find((each) => each.scenario === target.value))}
      />
      <NativeSelect
        label="Version"
        value={version}
        data={including(version, current?.versions)}
        onChange={({ target }) => choose(current, target.value)}
      />
      {templateField ?? (
        <NativeSelect
          label="Template"
          value={value.templateId ?? 'default'}
          data={including(value.templateId ?? 'default', including('default', current?.templates))}
          onChange={({ target }) =>
            onChange({
              ...value,
              templateId: target.value === 'default' ? undefined : target.value,
            })
          }
        />
      )}
    </SimpleGrid>
  );
}

export function useLaunchForm({
  scenarioRef,
  templateId,
}: ScenarioChoice): UseQueryResult<LaunchForm> {
  const { pack, scenario, version } = parseScenarioRef(scenarioRef);
  return useApi('GET /packs/:packSlug/scenarios/:scenarioSlug/versions/:version/launch-schema', {
    params: { packSlug: pack, scenarioSlug: scenario, version },
    query: { template: templateId },
    // The previous template's defaults must not appear while this one loads.
    keepPrevious: false,
  });
}
