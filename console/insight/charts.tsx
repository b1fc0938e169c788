import { Box, Group, Progress, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import { Bar, CartesianGrid, ComposedChart, Line, Tooltip, XAxis, YAxis } from 'recharts';
import type { Overview } from '../data/responses';
import { formatNumber, formatDateTime } from '../ui/format';
import { Muted, Panel } from '../ui/layout';
import { Empty } from '../ui/states';
import type { Tone } from '../ui/tag';

type SeriesName = keyof Overview['charts'];

/** Chart colours. They are brighter than the text colours, because text needs more contrast. */
const FILLS = {
  good: '#2f9e62',
  bad: '#e5534b',
  warn: '#e8a317',
  busy: '#5c7cfa',
  plain: '#949baa',
};
const DAY_MS = 86_400_000;
const AXIS = {
  axisLine: false,
  tickLine: false,
  tick: { fill: 'var(--mantine-color-dimmed)', fontSize: 11 },
};
const TOOLTIP = {
  background: 'var(--surface)',
  border: '1px solid var(--line)',
  borderRadius: 6,
  fontSize: 12,
};

interface TimeChartProps {
  title: string;
  overview: Overview;
  series: { name: SeriesName; label: string; tone: Tone }[];
  /** Use bars for totals per bucket, and lines for rates and latencies. */
  as: 'bars' | 'lines';
  format?: (value: number) => string;
}

export function TimeChart({
  title,
  overview: { period, charts },
  series,
  as,
  format = formatNumber,
}: TimeChartProps): ReactNode {
  // The API omits empty buckets, so add them to keep the time axis evenly spaced.
  const first = Math.floor(Date.parse(period.from) / period.bucketMs) * period.bucketMs;
  const count = Math.floor((Date.parse(period.to) - first) / period.bucketMs) + 1;
  const points = Array.from({ length: count }, (_, index) => {
    const time = new Date(first + index * period.bucketMs).toISOString();
    return {
      time,
      ...Object.fromEntries(
        series.map(({ name }) => [name, charts[name].data[charts[name].labels.indexOf(time)]]),
      ),
    };
  });
  const formatTick = (time: string): string =>
    new Date(time).toLocaleString(
      undefined,
      period.bucketMs < DAY_MS
        ? { timeStyle: 'short', hourCycle: 'h23' }
        : { month: 'short', day: 'numeric', timeZone: 'UTC' },
    );
  const legend = series.length > 1 && (
    <Group gap={10} flex="none">
      {series.map(({ label, tone }) => (
        <Group key={label} gap={4}>
          <Box w={8} h={8} bdrs={4} bg={FILLS[tone]} />
          <Muted>{label}</Muted>
        </Group>
      ))}
    </Group>
  );

  return (
    <Panel title={title} aside={legend}>
      {series.some(({ name }) => charts[name].data.some(Boolean)) ? (
        <ComposedChart
          responsive
          width="100%"
          height={170}
          data={points}
          title={title}
          margin={{ top: 6, right: 12 }}
        >
          <CartesianGrid vertical={false} stroke="var(--line)" />
          <XAxis dataKey="time" tickFormatter={formatTick} minTickGap={36} {...AXIS} />
          <YAxis
            width="auto"
            tickFormatter={(value: number) => format(value).replace(' ', '\u00a0')}
            allowDecimals={format !== formatNumber}
            {...AXIS}
          />
          <Tooltip
            isAnimationActive={false}
            contentStyle={TOOLTIP}
            itemStyle={{ color: 'inherit' }}
            cursor={{ stroke: 'var(--line)' }}
            labelFormatter={(time) => formatDateTime(time as string, { second: undefined })}
            formatter={(value) => format(Number(value))}
          />
          {series.map(({ name, label, tone }) => {
            const color = FILLS[tone];
            const shared = { dataKey: name, name: label, isAnimationActive: false };
            return as === 'bars' ? (
              <Bar key={name} {...shared} fill={color} radius={[2, 2, 0, 0]} maxBarSize={28} />
            ) : (
              <Line
                key={name}
                {...shared}
                stroke={color}
                strokeWidth={1.5}
                dot={{ r: 2, fill: color }}
                connectNulls
              />
            );
          })}
        </ComposedChart>
      ) : (
        <Empty title="None in this window" />
      )}
    </Panel>
  );
}

interface RankingProps {
  title: string;
  series: Overview['charts'][SeriesName];
  formatLabel?: (label: string) => string;
  toneOf?: (label: string) => Tone;
}

/** A horizontal bar chart of counts by name, largest first. */
export function Ranking({
  title,
  series: { labels, data },
  formatLabel = String,
  toneOf = () => 'busy',
}: RankingProps): ReactNode {
  return (
    <Panel title={title}>
      {labels.length === 0 && <Empty title="None in this window" />}
      {labels.map((label, index) => (
        <Group key={label} gap={10} wrap="nowrap">
          <Text size="xs" w="44%" truncate title={label}>
            {formatLabel(label)}
          </Text>
          <Box flex={1} aria-hidden>
            <Progress
              value={(100 * data[index]!) / Math.max(...data)}
              color={FILLS[toneOf(label)]}
              bg="var(--canvas)"
            />
          </Box>
          <Box miw={28} ta="right">
            <Muted>{formatNumber(data[index]!)}</Muted>
          </Box>
        </Group>
      ))}
    </Panel>
  );
}
