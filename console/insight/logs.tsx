import { Box, Button, Checkbox, Group } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import { describeEvent } from '../../lib/run/describe-event';
import type { RunEvent } from '../../lib/run/event';
import { ScenarioFilter } from '../catalog/scenario-filter';
import { REFRESH_MS, useApi } from '../data/api';
import { useUrlState } from '../data/url-state';
import { EventDrawer } from '../ui/event-drawer';
import { EventList } from '../ui/event-list';
import { Filter, matchesSearch, SearchBox } from '../ui/filters';
import { formatNumber, pluralize, formatDateTime, shortId } from '../ui/format';
import { Muted, Page } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';

const EVENT_TYPE_OPTIONS = Object.entries({
  Problems:
    'run.failed,participant.failed,llm.call.failed,message.send_failed,policy.denied,session.stream.gap',
  Decisions: 'decision.finalized',
  'Proposals and votes': 'proposal.created,proposal.updated',
  Signals: 'signal.emitted,signal.acknowledged',
  'Tools and guard': 'tool.called,tool.completed,policy.denied',
  'Model calls': 'llm.call.completed,llm.call.waiting,llm.call.failed',
  'Run lifecycle':
    'run.created,run.started,run.suspended,run.resumed,run.completed,run.failed,run.cancelled',
}).map(([label, value]) => ({ label, value }));

const PAGE_SIZE = 500;

const FIRST_COLUMN = {
  text: ({ ts, runId }: RunEvent) => `${formatDateTime(ts)}    ${shortId(runId)}`,
  width: 184,
};

export function Component(): ReactNode {
  const [{ text = '', ...filter }, change] = useUrlState(
    'text',
    'type',
    'scenarioRef',
    'runId',
    'beforeSeq',
  );
  const [isLive, setLive] = useState(true);
  const [opened, setOpened] = useState<RunEvent>();
  const query = useApi('GET /events', {
    query: { ...filter, order: 'desc', limit: PAGE_SIZE },
    every: isLive && !filter.beforeSeq && REFRESH_MS,
  });
  const changeFilter = (changes: Parameters<typeof change>[0]): void =>
    change({ ...changes, beforeSeq: undefined });
  // The API cannot search by text.
  const matches = (event: RunEvent): boolean =>
    matchesSearch(text, [event.runId, event.type, describeEvent(event)]);

  return (
    <Page
      title="Logs"
      description={`The events of every run, newest first, ${PAGE_SIZE} to a page. The filters cover all of them; finding text covers only the page in view.`}
    >
      <Group gap={8}>
        <SearchBox
          label="Find on this page"
          value={text}
          onSearch={(value) => change({ text: value })}
        />
        <Filter
          aria-label="Kind"
          anyLabel="All events"
          options={EVENT_TYPE_OPTIONS}
          value={filter.type}
          onChange={(type) => changeFilter({ type })}
        />
        <ScenarioFilter
          value={filter.scenarioRef}
          onChange={(scenarioRef) => changeFilter({ scenarioRef })}
        />
        {filter.runId && (
          <Button onClick={() => changeFilter({ runId: undefined })}>
            Run {shortId(filter.runId)} ✕
          </Button>
        )}
        <Checkbox
          size="xs"
          label="Keep up to date"
          checked={isLive}
          onChange={({ target }) => setLive(target.checked)}
        />
      </Group>
      <Loaded query={query}>
        {({ data, nextCursor }) => {
          const events = data.filter(matches);
          return (
            <Box className="panel" h="max(calc(100vh - 140px), 400px)">
              {events.length > 0 ? (
                <EventList events={events} firstColumn={FIRST_COLUMN} onOpen={setOpened} />
              ) : data.length > 0 ? (
                <Empty title="Not on this page">
                  Other pages were not searched. Turn the page, or narrow the filters first.
                </Empty>
              ) : (
                <Empty title="No events here">Events appear as runs go on.</Empty>
              )}
              <Group className="panel-foot" gap={8}>
                <Box flex={1}>
                  <Muted>
                    {text
                      ? `${formatNumber(events.length)} found among this page's ${pluralize(data.length, 'event')}`
                      : `${formatNumber(data.length)} shown`}
                  </Muted>
                </Box>
                <Button disabled={!filter.beforeSeq} onClick={() => changeFilter({})}>
                  Newest
                </Button>
                <Button
                  disabled={nextCursor === undefined}
                  onClick={() => change({ beforeSeq: String(nextCursor) })}
                >
                  Older
                </Button>
              </Group>
            </Box>
          );
        }}
      </Loaded>
      <EventDrawer event={opened} onClose={() => setOpened(undefined)}>
        <div>
          <Button
            onClick={() => {
              changeFilter({ runId: opened?.runId });
              setOpened(undefined);
            }}
          >
            Show only this run
          </Button>
        </div>
      </EventDrawer>
    </Page>
  );
}
