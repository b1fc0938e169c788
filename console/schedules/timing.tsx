import { Stack, Text } from '@mantine/core';
import cronstrue from 'cronstrue';
import type { ReactNode } from 'react';
import type { Timing } from '../../lib/schedules/timing';
import { formatDateTime } from '../ui/format';

export function formatTiming({ cron, every, timezone }: Timing): string {
  if (!cron) return `Every ${every}`;
  try {
    return `${cronstrue.toString(cron, { use24HourTimeFormat: true })} (${timezone})`;
  } catch {
    return `${cron} (${timezone})`;
  }
}

/** Lists times in the schedule's time zone, for comparison with its cron expression. */
export function NextTimes({ times, timeZone }: { times: string[]; timeZone: string }): ReactNode {
  return (
    <Stack gap={2} role="list" aria-label="Next times">
      {times.map((time) => (
        <Text key={time} role="listitem">
          {formatDateTime(time, { weekday: 'short', timeZone, timeZoneName: 'short' })}
        </Text>
      ))}
    </Stack>
  );
}
