import { NativeSelect, TextInput, type NativeSelectProps } from '@mantine/core';
import { useDebouncedCallback } from '@mantine/hooks';
import { Search } from 'lucide-react';
import { useState, type ReactNode } from 'react';

export interface FilterProps extends Pick<NativeSelectProps, 'label' | 'aria-label'> {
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

interface SearchBoxProps {
  label: string;
  value?: string;
  onSearch: (text: string) => void;
}

/** Searches once the typing pauses. */
export function SearchBox({ label, value = '', onSearch }: SearchBoxProps): ReactNode {
  const [typed, setTyped] = useState<string>();
  const search = useDebouncedCallback((text: string) => {
    onSearch(text);
    setTyped(undefined);
  }, 250);
  return (
    <TextInput
      type="search"
      size="xs"
      flex="0 1 240px"
      aria-label={label}
      placeholder={label}
      leftSection={<Search />}
      value={typed ?? value}
      onChange={({ target }) => {
        setTyped(target.value);
        search(target.value);
      }}
    />
  );
}

/** Whether what a person typed into a search box stands in these texts, in any case. */
export function isFound(search: string, texts: (string | undefined)[]): boolean {
  return texts.join(' ').toLowerCase().includes(search.trim().toLowerCase());
}
