import { Stack, Text } from '@mantine/core';
import cronstrue from 'cronstrue';
import type { ReactNode } from 'react';
import type { Timing } from '../../lib/schedules/timing';
import { dateTime } from '../ui/format';

export function timingInWords({ cron, every, timezone }: Timing): string {
  if (!cron) return `Every ${every}`;
  try {
    return `${cronstrue.toString(cron, { use24HourTimeFormat: true })} (${timezone})`;
  } catch {
    return `${cron} (${timezone})`;
  }
}

/** In the schedule's own time zone, where they can be checked against its expression. */
export function Times({ times, timeZone }: { times: string[]; timeZone: string }): ReactNode {
  return (
    <Stack gap={2} role="list" aria-label="Next times">
      {times.map((time) => (
        <Text key={time} role="listitem">
          {dateTime(time, { weekday: 'short', timeZone, timeZoneName: 'short' })}
        </Text>
      ))}
    </Stack>
  );
}
