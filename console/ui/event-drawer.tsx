import { Drawer, Stack, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import { describeEvent } from '../../lib/run/describe-event';
import type { RunEvent } from '../../lib/run/event';
import { CodeBlock } from './code-block';
import { formatDateTime, formatJson, shortId } from './format';
import { DescriptionList, TextLink } from './layout';

export function EventDrawer({
  event,
  onClose,
  children,
}: {
  event?: RunEvent;
  onClose: () => void;
  children?: ReactNode;
}): ReactNode {
  return (
    <Drawer opened={!!event} onClose={onClose} title={event?.type}>
      {event && (
        <Stack gap={12} align="stretch">
          <Text lineClamp={8}>{describeEvent(event)}</Text>
          <DescriptionList
            items={[
              ['Run', <TextLink to={`/runs/${event.runId}`}>{shortId(event.runId)}</TextLink>],
              ['Event', event.seq],
              ['Time', formatDateTime(event.ts, { fractionalSecondDigits: 3 })],
              ['Subject', `${event.subject.kind} ${event.subject.id}`],
            ]}
          />
          {children}
          <CodeBlock label="Event data" height={600}>
            {formatJson(event.data)}
          </CodeBlock>
        </Stack>
      )}
    </Drawer>
  );
}
