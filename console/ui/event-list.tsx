import { Box, UnstyledButton } from '@mantine/core';
import { useVirtualizer } from '@tanstack/react-virtual';
import { useEffect, useRef, type ReactNode } from 'react';
import { describeEvent } from '../../lib/run/describe-event';
import type { RunEvent } from '../../lib/run/event';
import { usePreference } from '../data/preferences';

interface EventListProps {
  events: RunEvent[];
  /** The text of the first column, such as the event's time, and the column's width in pixels. */
  firstColumn: { text: (event: RunEvent) => string; width: number };
  onOpen: (event: RunEvent) => void;
  /** The index of the row to highlight and scroll into view. */
  currentIndex?: number;
  /** Scrolls to the end as events arrive, unless the user has scrolled up. Default: false. */
  autoScroll?: boolean;
}

/** A virtualized list of events that fills its flex parent. */
export function EventList({
  events,
  firstColumn,
  onOpen,
  currentIndex,
  autoScroll,
}: EventListProps): ReactNode {
  const rowHeight = usePreference('compactLogs')[0] ? 26 : 36;
  const viewport = useRef<HTMLDivElement>(null);
  const isAtEnd = useRef(true);
  const lastTop = useRef(0);
  // eslint-disable-next-line react-hooks/incompatible-library -- React Compiler is not in use.
  const list = useVirtualizer({
    count: events.length,
    getScrollElement: () => viewport.current,
    estimateSize: () => rowHeight,
    overscan: 12,
    useFlushSync: false,
  });

  useEffect(() => {
    if (currentIndex !== undefined) list.scrollToIndex(currentIndex);
  }, [list, currentIndex]);
  useEffect(() => {
    const box = viewport.current;
    if (!box || !autoScroll || !isAtEnd.current) return;
    box.scrollTo({ top: events.length * rowHeight });
    lastTop.current = box.scrollTop;
  }, [autoScroll, events.length, rowHeight]);

  return (
    <Box
      ref={viewport}
      flex={1}
      mih={0}
      style={{ overflowY: 'auto' }}
      onScroll={({ currentTarget: box }) => {
        // The event for an automatic scroll arrives a frame late, when more rows may have been added.
        // So only an upward scroll turns auto-scroll off.
        if (box.scrollHeight - box.scrollTop - box.clientHeight < rowHeight) isAtEnd.current = true;
        else if (box.scrollTop < lastTop.current) isAtEnd.current = false;
        lastTop.current = box.scrollTop;
      }}
    >
      <Box role="list" aria-label="Events" pos="relative" h={list.getTotalSize()}>
        {list.getVirtualItems().map(({ index, start }) => {
          const event = events[index]!;
          return (
            <div
              key={event.id}
              role="listitem"
              aria-posinset={index + 1}
              aria-setsize={events.length}
              style={{ position: 'absolute', top: start, width: '100%' }}
            >
              <UnstyledButton
                className="row-button event-row"
                style={{
                  height: rowHeight,
                  gridTemplateColumns: `${firstColumn.width}px 140px minmax(0, 1fr)`,
                }}
                aria-current={index === currentIndex}
                onClick={() => onOpen(event)}
              >
                <span>{firstColumn.text(event)}</span>
                <span data-tone={toneOfEvent(event)}>{event.type}</span>
                <span>{describeEvent(event).slice(0, 300)}</span>
              </UnstyledButton>
            </div>
          );
        })}
      </Box>
    </Box>
  );
}

function toneOfEvent({ type }: RunEvent): string {
  if (/failed|denied|revoked|gap/.test(type)) return 'bad';
  if (/^(decision\.|run\.completed)/.test(type)) return 'good';
  if (/^(signal\.|approval\.|llm\.call\.waiting)/.test(type)) return 'warn';
  return type.startsWith('proposal.') ? 'busy' : 'plain';
}
