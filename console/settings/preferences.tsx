import {
  Box,
  Group,
  SegmentedControl,
  Switch,
  Text,
  useMantineColorScheme,
  type MantineColorScheme,
} from '@mantine/core';
import type { ReactNode } from 'react';
import { REPLAY_SPEEDS, usePreference } from '../data/preferences';
import { StartSamplesButton } from '../runs/samples';
import { Muted, Panel } from '../ui/layout';

const THEMES = [
  { value: 'auto', label: 'System' },
  { value: 'light', label: 'Light' },
  { value: 'dark', label: 'Dark' },
];

const SWITCHES = [
  {
    name: 'followActiveNode',
    label: 'Follow the active node',
    description: 'The inspector shows whoever spoke last, until you choose a node.',
  },
  {
    name: 'animateCriticalPath',
    label: 'Animate the critical path',
    description: 'The way through the latest speaker moves while a run is going.',
  },
  {
    name: 'showParallelBranches',
    label: 'Show parallel branches',
    description: 'Off, the graph draws all who answer as one node.',
  },
  { name: 'compactLogs', label: 'Compact logs', description: 'Fits more events on the screen.' },
] as const;

export function Preferences(): ReactNode {
  const { colorScheme, setColorScheme } = useMantineColorScheme();
  const [speed, setSpeed] = usePreference('replaySpeed');
  return (
    <Box maw={720}>
      <Panel title="Remembered in this browser">
        <Row label="Theme" description="System follows your device.">
          <SegmentedControl
            aria-label="Theme"
            data={THEMES}
            value={colorScheme}
            onChange={(value) => setColorScheme(value as MantineColorScheme)}
          />
        </Row>
        <Row label="Replay speed" description="How fast the scrubber plays a run back.">
          <SegmentedControl
            aria-label="Replay speed"
            data={REPLAY_SPEEDS}
            value={String(speed)}
            onChange={(value) => setSpeed(Number(value))}
          />
        </Row>
        {SWITCHES.map((each) => (
          <SwitchRow key={each.name} {...each} />
        ))}
        <Row label="Sample runs" description="Real runs of the shipped scenarios, tagged “sample”.">
          <StartSamplesButton />
        </Row>
      </Panel>
    </Box>
  );
}

function SwitchRow({ name, label, description }: (typeof SWITCHES)[number]): ReactNode {
  const [isOn, set] = usePreference(name);
  return (
    <Row label={label} description={description}>
      <Switch aria-label={label} checked={isOn} onChange={({ target }) => set(target.checked)} />
    </Row>
  );
}

function Row({
  label,
  description,
  children,
}: {
  label: string;
  description: string;
  children: ReactNode;
}): ReactNode {
  return (
    <Group justify="space-between" py={4}>
      <div>
        <Text fw={500}>{label}</Text>
        <Muted>{description}</Muted>
      </div>
      {children}
    </Group>
  );
}
