import { Autocomplete, SegmentedControl, SimpleGrid, Text, TextInput } from '@mantine/core';
import { useDebouncedValue } from '@mantine/hooks';
import { useMemo, type ReactNode } from 'react';
import type { Timing } from '../../lib/schedules/timing';
import { useApi } from '../data/api';
import { fieldErrors } from '../ui/form';
import { Panel } from '../ui/layout';
import { ErrorNotice } from '../ui/states';
import { NextTimes, formatTiming } from './timing';

/** Edits a cron expression or an interval, and previews its description and next run times. */
export function TimingPanel({
  timing,
  onChange,
}: {
  timing: Timing;
  onChange: (timing: Timing) => void;
}): ReactNode {
  const { cron, every, timezone } = timing;
  const zones = useMemo(() => [...new Set(['UTC', ...Intl.supportedValuesOf('timeZone')])], []);
  const [debounced] = useDebouncedValue(timing, 300);
  const preview = useApi('POST /schedules/preview', { body: debounced });
  const errors = fieldErrors(preview.error);
  const kindControl = (
    <SegmentedControl
      aria-label="Kind of timing"
      data={['Cron', 'Interval']}
      value={cron === undefined ? 'Interval' : 'Cron'}
      onChange={(kind) =>
        onChange(kind === 'Cron' ? { cron: '0 9 * * *', timezone } : { every: '1h', timezone })
      }
    />
  );
  return (
    <Panel title="When" aside={kindControl}>
      <SimpleGrid cols={2} spacing={12}>
        {cron === undefined ? (
          <TextInput
            label="Every"
            description="Such as 90s, 15m or 2h"
            value={every}
            error={errors.get('every')}
            onChange={({ target }) => onChange({ every: target.value, timezone })}
          />
        ) : (
          <TextInput
            label="Cron expression"
            description="Minute, hour, day, month, weekday"
            value={cron}
            error={errors.get('cron')}
            onChange={({ target }) => onChange({ cron: target.value, timezone })}
          />
        )}
        <Autocomplete
          label="Time zone"
          data={zones}
          limit={8}
          value={timezone}
          error={errors.get('timezone')}
          onChange={(zone) => onChange({ ...timing, timezone: zone })}
        />
      </SimpleGrid>
      {errors.size === 0 && <ErrorNotice error={preview.error} />}
      {preview.data && !preview.isPlaceholderData && (
        <>
          <Text fw={600}>{formatTiming(debounced)}</Text>
          <NextTimes times={preview.data.nextTimes} timeZone={debounced.timezone} />
        </>
      )}
    </Panel>
  );
}
