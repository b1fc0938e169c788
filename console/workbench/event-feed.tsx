import { Checkbox, Group } from '@mantine/core';
import { useMemo, useState, type ReactNode } from 'react';
import { describeEvent } from '../../lib/run/describe-event';
import type { RunEvent } from '../../lib/run/event';
import { EventList } from '../ui/event-list';
import { matchesSearch, SearchBox } from '../ui/filters';
import { formatDuration } from '../ui/format';
import { Empty } from '../ui/states';

interface EventFeedProps {
  events: RunEvent[];
  cursor?: number;
  onOpen: (event: RunEvent) => void;
}

export function EventFeed({ events, cursor, onOpen }: EventFeedProps): ReactNode {
  const [search, setSearch] = useState('');
  // Raw messages are hidden by default, because each is followed by an event that interprets it.
  const [withMessages, setWithMessages] = useState(false);
  const shown = useMemo(
    () =>
      events.filter(
        (event) =>
          (withMessages || event.type !== 'message.received') &&
          (!search || matchesSearch(search, [event.type, describeEvent(event)])),
      ),
    [events, search, withMessages],
  );
  const start = Date.parse(events[0]!.ts);
  const current =
    cursor === undefined
      ? undefined
      : Math.max(
          shown.findLastIndex(({ seq }) => seq <= cursor),
          0,
        );

  return (
    <>
      <Group px={14} py={8} justify="space-between">
        <SearchBox label="Filter events" value={search} onSearch={setSearch} />
        <Checkbox
          size="xs"
          label="Raw messages"
          checked={withMessages}
          onChange={({ target }) => setWithMessages(target.checked)}
        />
      </Group>
      {shown.length === 0 ? (
        <Empty title="No event matches" />
      ) : (
        <EventList
          events={shown}
          firstColumn={{
            text: ({ ts }) => formatDuration(Math.max(Date.parse(ts) - start, 0)),
            width: 62,
          }}
          onOpen={onOpen}
          currentIndex={current}
          autoScroll={cursor === undefined}
        />
      )}
    </>
  );
}
