import { Box, Button, Tabs } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { RunEvent } from '../../lib/run/event';
import { DECISION } from '../../lib/run/fold-panel';
import { asText } from '../../lib/run/json';
import type { RunRecord } from '../../lib/run/record';
import type { RunState } from '../../lib/run/state';
import { isTerminal } from '../../lib/run/status';
import { usePreference } from '../data/preferences';
import { Waterfall } from '../traces/waterfall';
import { EventDrawer } from '../ui/event-drawer';
import { Panel } from '../ui/layout';
import { RunWhatIf } from '../what-if/run-what-if';
import { Artifacts } from './artifacts';
import { EventFeed } from './event-feed';
import { Graph } from './graph';
import { graphOf } from './graph-model';
import { Inspector } from './inspector';
import type { Opinion } from './opinions';
import type { Playback } from './playback';
import { ReceiptView } from './receipt';
import { Scrubber } from './scrubber';
import { SignalRail } from './signal-rail';

interface ExecutionProps {
  run: RunRecord;
  /** All of them, where `state` and `opinions` stop at the scrubber. */
  events: RunEvent[];
  state: RunState;
  opinions: Opinion[];
  playback: Playback;
}

/** How the run unfolded: its graph, scrubber and signals, and the tools that look closer. */
export function Execution({ run, events, state, opinions, playback }: ExecutionProps): ReactNode {
  const [follows] = usePreference('followActiveNode');
  const [animates] = usePreference('animateCriticalPath');
  const [showsBranches] = usePreference('showParallelBranches');
  const [tab, setTab] = useState<string | null>('Events');
  const [picked, setPicked] = useState<string>();
  const [opened, setOpened] = useState<RunEvent>();

  const past = events.slice(0, playback.cursor);
  const culprit = opinions.find(({ status }) => status === 'failed')?.participantId;
  const active = state.decision.current?.finalized
    ? DECISION
    : asText(past.findLast(({ data }) => data.sender)?.data.sender);
  const selected = picked ?? culprit ?? (follows ? active : undefined);

  const scrolling = (content: ReactNode): ReactNode => (
    <Box p={14} flex={1} mih={0} tabIndex={0} style={{ overflowY: 'auto', outlineOffset: -2 }}>
      {content}
    </Box>
  );
  const tabs = {
    Events: <EventFeed events={events} cursor={playback.cursor} onOpen={setOpened} />,
    Inspector: scrolling(
      <Inspector
        run={run}
        opinions={opinions}
        nodeId={selected}
        onSelect={setPicked}
        events={past}
        onOpen={setOpened}
      />,
    ),
    Trace: scrolling(<Waterfall run={run} />),
    Artifacts: scrolling(<Artifacts run={run} />),
    'What if': scrolling(<RunWhatIf run={run} />),
    Receipt: scrolling(<ReceiptView run={run} />),
  };

  return (
    <div className="execution">
      <Panel title="Execution" flush>
        <Graph
          model={graphOf(state, opinions, showsBranches)}
          selected={selected}
          animates={animates && !isTerminal(state.run.status)}
          onSelect={(id) => {
            setPicked(id === picked && tab === 'Inspector' ? undefined : id);
            setTab('Inspector');
          }}
        />
        <Scrubber playback={playback} total={events.length} />
        <SignalRail
          signals={state.signals.signals}
          onOpen={(id) =>
            setOpened(
              events.find(({ type, subject }) => type === 'signal.emitted' && subject.id === id),
            )
          }
        />
      </Panel>
      <Tabs className="panel" display="flex" value={tab} onChange={setTab} keepMounted={false}>
        <Tabs.List>
          {Object.keys(tabs).map((name) => (
            <Tabs.Tab key={name} value={name} py={11} px={14}>
              {name}
            </Tabs.Tab>
          ))}
        </Tabs.List>
        {Object.entries(tabs).map(([name, content]) => (
          <Tabs.Panel
            key={name}
            value={name}
            flex={1}
            mih={0}
            style={tab === name ? { display: 'flex', flexDirection: 'column' } : undefined}
          >
            {content}
          </Tabs.Panel>
        ))}
      </Tabs>
      <EventDrawer event={opened} onClose={() => setOpened(undefined)}>
        <div>
          <Button
            onClick={() => {
              playback.seek(opened?.seq);
              setOpened(undefined);
            }}
          >
            Show the run at this event
          </Button>
        </div>
      </EventDrawer>
    </div>
  );
}
