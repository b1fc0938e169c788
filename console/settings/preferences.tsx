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
import { PlaySamples } from '../runs/samples';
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
    about: 'The inspector shows whoever spoke last, until you choose a node.',
  },
  {
    name: 'animateCriticalPath',
    label: 'Animate the critical path',
    about: 'The way through the latest speaker moves while a run is going.',
  },
  {
    name: 'showParallelBranches',
    label: 'Show parallel branches',
    about: 'Off, the graph draws all who answer as one node.',
  },
  { name: 'compactLogs', label: 'Compact logs', about: 'Fits more events on the screen.' },
] as const;

export function Preferences(): ReactNode {
  const { colorScheme, setColorScheme } = useMantineColorScheme();
  const [speed, setSpeed] = usePreference('replaySpeed');
  return (
    <Box maw={720}>
      <Panel title="Remembered in this browser">
        <Row label="Theme" about="System follows your device.">
          <SegmentedControl
            aria-label="Theme"
            data={THEMES}
            value={colorScheme}
            onChange={(value) => setColorScheme(value as MantineColorScheme)}
          />
        </Row>
        <Row label="Replay speed" about="How fast the scrubber plays a run back.">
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
        <Row label="Sample runs" about="Real runs of the shipped scenarios, tagged “sample”.">
          <PlaySamples />
        </Row>
      </Panel>
    </Box>
  );
}

function SwitchRow({ name, label, about }: (typeof SWITCHES)[number]): ReactNode {
  const [isOn, set] = usePreference(name);
  return (
    <Row label={label} about={about}>
      <Switch aria-label={label} checked={isOn} onChange={({ target }) => set(target.checked)} />
    </Row>
  );
}

function Row({
  label,
  about,
  children,
}: {
  label: string;
  about: string;
  children: ReactNode;
}): ReactNode {
  return (
    <Group justify="space-between" py={4}>
      <div>
        <Text fw={500}>{label}</Text>
        <Muted>{about}</Muted>
      </div>
      {children}
    </Group>
  );
}
