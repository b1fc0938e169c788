import { Radio, Stack } from '@mantine/core';
import type { ReactNode } from 'react';
import type { RunRecord } from '../../lib/run/record';

export type RunMode = RunRecord['mode'];

interface ModeFieldProps {
  value: RunMode;
  onChange: (mode: RunMode) => void;
}

export function ModeField({ value, onChange }: ModeFieldProps): ReactNode {
  return (
    <Radio.Group
      label="Run mode"
      description="Models are called and webhooks fire in both."
      value={value}
      onChange={(mode) => onChange(mode === 'live' ? 'live' : 'sandbox')}
    >
      <Stack gap={8} mt={8}>
        <Radio
          value="sandbox"
          label="Sandbox"
          description="Shows a panel's actions without sending them, and notifies no reviewer."
        />
        <Radio
          value="live"
          label="Live"
          description="Sends a panel's actions, such as a refund, and notifies its reviewers."
        />
      </Stack>
    </Radio.Group>
  );
}
