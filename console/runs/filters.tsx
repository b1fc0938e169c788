import { NativeSelect, type NativeSelectProps } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Scenario } from '../data/answers';
import { useApi } from '../data/api';

interface FilterProps extends Pick<NativeSelectProps, 'label' | 'aria-label'> {
  value?: string;
  onChange: (value: string) => void;
}

/** A choice that may be left open. Without a label it is a toolbar's size. */
export function Filter({
  any,
  options,
  value = '',
  onChange,
  ...props
}: FilterProps & { any: string; options: { value: string; label: string }[] }): ReactNode {
  // An address may hold a value that is not on offer, and it still filters.
  const unlisted = value && !options.some((option) => option.value === value) ? [value] : [];
  return (
    <NativeSelect
      {...props}
      {...(!props.label && { size: 'xs', maw: 220 })}
      data={[{ value: '', label: any }, ...options, ...unlisted]}
      value={value}
      onChange={({ target }) => onChange(target.value)}
    />
  );
}

export function ScenarioFilter(props: FilterProps): ReactNode {
  const scenarios = useApi<Scenario[]>('/scenarios').data ?? [];
  const options = scenarios.map(({ packSlug, scenario, name }) => ({
    value: `${packSlug}/${scenario}@`,
    label: name,
  }));
  return <Filter aria-label="Scenario" any="All scenarios" options={options} {...props} />;
}
