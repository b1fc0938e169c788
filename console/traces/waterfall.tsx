import { Box, Group, Stack, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { RunRecord } from '../../lib/run/record';
import type { Span } from '../../lib/run/span-schema';
import { isTerminal } from '../../lib/run/status';
import { REFRESH_MS, useApi } from '../data/api';
import { formatNumber, formatDuration } from '../ui/format';
import { Muted } from '../ui/layout';
import { Loaded } from '../ui/states';

export type Bar = Pick<
  Span,
  'spanId' | 'parentSpanId' | 'operation' | 'participantId' | 'startedAt' | 'durationMs' | 'status'
>;

const MAX_SPANS = 300;
const TONES = { ok: 'busy', error: 'bad', cancelled: 'plain', running: 'warn' };

/** A waterfall chart of the spans derived from a run's events. */
export function Waterfall({ run: { id, status } }: { run: RunRecord }): ReactNode {
  const trace = useApi('GET /runs/:id/traces', {
    params: { id },
    version: status,
    every: !isTerminal(status) && REFRESH_MS,
  });
  return <Loaded query={trace}>{({ spans }) => <Bars spans={spans} />}</Loaded>;
}

export function Bars({ spans }: { spans: Bar[] }): ReactNode {
  const shown = spans.slice(0, MAX_SPANS);
  const start = Math.min(...shown.map(({ startedAt }) => Date.parse(startedAt)));
  const offsetOf = ({ startedAt }: Bar): number => Date.parse(startedAt) - start;
  const total = Math.max(...shown.map((span) => offsetOf(span) + span.durationMs), 1);
  const percentOfTotal = (ms: number): string => `${(100 * ms) / total}%`;
  return (
    <Stack gap={6}>
      <Group justify="space-between" ml="calc(min(40%, 260px) + 10px)" mr={72}>
        {[0, total / 2, total].map((ms) => (
          <Muted key={ms}>{formatDuration(ms)}</Muted>
        ))}
      </Group>
      <Stack gap={6} role="list" aria-label="Spans">
        {shown.map((span) => (
          <Group key={span.spanId} role="listitem" gap={10} wrap="nowrap">
            <Text size="xs" w="min(40%, 260px)" pl={span.parentSpanId ? 12 : 0} truncate>
              {span.operation}{' '}
              <Text span inherit c="dimmed">
                {span.participantId} {span.status !== 'ok' && `(${span.status})`}
              </Text>
            </Text>
            <Box flex={1} h={14} bg="var(--canvas)" bdrs={3}>
              <Box
                data-tone={TONES[span.status]}
                bg="var(--tone)"
                opacity={0.8}
                h="100%"
                bdrs={3}
                miw={2}
                ml={percentOfTotal(offsetOf(span))}
                w={percentOfTotal(span.durationMs)}
              />
            </Box>
            <Text size="xs" c="dimmed" ta="right" w={62}>
              {formatDuration(span.durationMs)}
            </Text>
          </Group>
        ))}
      </Stack>
      {spans.length > MAX_SPANS && (
        <Muted>
          The first {MAX_SPANS} of {formatNumber(spans.length)} spans. The run's export has all its
          events.
        </Muted>
      )}
    </Stack>
  );
}
