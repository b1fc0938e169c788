import { ActionIcon, Group, NativeSelect, Slider, Text } from '@mantine/core';
import { Pause, Play } from 'lucide-react';
import type { ReactNode } from 'react';
import { REPLAY_SPEEDS, usePreference } from '../data/preferences';
import { formatNumber } from '../ui/format';
import type { Playback } from './playback';

export function Scrubber({ playback, total }: { playback: Playback; total: number }): ReactNode {
  const { cursor = total, isPlaying, seek, toggle } = playback;
  const [speed, setSpeed] = usePreference('replaySpeed');
  return (
    <Group className="panel-foot" gap={12} wrap="nowrap">
      <ActionIcon aria-label={isPlaying ? 'Pause' : 'Play back'} onClick={toggle}>
        {isPlaying ? <Pause /> : <Play />}
      </ActionIcon>
      <Slider
        flex={1}
        size="sm"
        thumbSize={14}
        thumbLabel="Event"
        label={null}
        min={0}
        max={total}
        value={cursor}
        onChange={seek}
      />
      <Text
        size="xs"
        c="dimmed"
        flex="none"
        ta="right"
        w={`${2 * formatNumber(total).length + 3}ch`}
      >
        {formatNumber(cursor)} / {formatNumber(total)}
      </Text>
      <NativeSelect
        size="xs"
        flex="none"
        aria-label="Playback speed"
        data={REPLAY_SPEEDS}
        value={String(speed)}
        onChange={({ target }) => setSpeed(Number(target.value))}
      />
    </Group>
  );
}
