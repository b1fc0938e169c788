import type { ReactNode } from 'react';
import { useApi } from '../data/api';
import { Filter, type FilterProps } from '../ui/filters';

export function ScenarioFilter(props: FilterProps): ReactNode {
  const scenarios = useApi('GET /scenarios').data ?? [];
  const options = scenarios.map(({ packSlug, scenario, name }) => ({
    value: `${packSlug}/${scenario}@`,
    label: name,
  }));
  return <Filter aria-label="Scenario" anyLabel="All scenarios" options={options} {...props} />;
}
