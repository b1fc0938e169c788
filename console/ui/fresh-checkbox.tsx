import { Checkbox } from '@mantine/core';
import type { ReactNode } from 'react';
import { useCanWrite } from '../data/session';

/** The `fresh` option of a retry. */
export function FreshCheckbox({
  label = 'Fresh',
  checked,
  onChange,
  disabled,
}: {
  label?: string;
  checked: boolean;
  onChange: (checked: boolean) => void;
  disabled?: boolean;
}): ReactNode {
  const canWrite = useCanWrite();
  return (
    <Checkbox
      size="xs"
      label={label}
      wrapperProps={{ title: 'The retry asks the models again, and repeats every tool call.' }}
      checked={checked}
      disabled={disabled || !canWrite}
      onChange={({ target }) => onChange(target.checked)}
    />
  );
}
