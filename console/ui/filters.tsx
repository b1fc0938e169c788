import { NativeSelect, TextInput, type NativeSelectProps } from '@mantine/core';
import { useDebouncedCallback } from '@mantine/hooks';
import { Search } from 'lucide-react';
import { useState, type ReactNode } from 'react';

export interface FilterProps extends Pick<NativeSelectProps, 'label' | 'aria-label'> {
  value?: string;
  onChange: (value: string) => void;
}

/** A select with an "any" option. Without a `label` it is small enough for a toolbar. */
export function Filter({
  anyLabel,
  options,
  value = '',
  onChange,
  ...props
}: FilterProps & { anyLabel: string; options: { value: string; label: string }[] }): ReactNode {
  // The URL may hold a value that is not among the options. That value still filters, so show it.
  const unlisted = value && !options.some((option) => option.value === value) ? [value] : [];
  return (
    <NativeSelect
      {...props}
      {...(!props.label && { size: 'xs', maw: 220 })}
      data={[{ value: '', label: anyLabel }, ...options, ...unlisted]}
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

/** A search field that debounces `onSearch`. */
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

/** Whether `texts` contain the search text, ignoring case. */
export function matchesSearch(search: string, texts: (string | undefined)[]): boolean {
  return texts.join(' ').toLowerCase().includes(search.trim().toLowerCase());
}
