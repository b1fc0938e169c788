import { Progress } from '@mantine/core';
import type { ReactNode } from 'react';
import type { BacktestListing } from '../../lib/records/backtest';

export function BacktestProgress({ progress }: Pick<BacktestListing, 'progress'>): ReactNode {
  const parts = [
    ['completed', 'busy'],
    ['failed', 'bad'],
    ['cancelled', 'plain'],
  ] as const;
  return (
    <Progress.Root
      role="progressbar"
      aria-label="Runs ended"
      aria-valuemax={progress.total}
      aria-valuenow={progress.total - progress.pending}
      transitionDuration={300}
    >
      {parts.map(([part, tone]) => (
        <Progress.Section
          key={part}
          withAria={false}
          value={(100 * progress[part]) / progress.total}
          color={`var(--${tone})`}
        />
      ))}
    </Progress.Root>
  );
}
