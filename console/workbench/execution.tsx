import { Box, Button, Tabs } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { RunEvent } from '../../lib/run/event';
import { DECISION } from '../../lib/run/fold-participants';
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
import { buildGraphModel } from './graph-model';
import { Inspector } from './inspector';
import { ModelCalls } from './model-calls';
import type { Opinion } from './opinions';
import type { Playback } from './playback';
import { ReceiptView } from './receipt';
import { Scrubber } from './scrubber';
import { SignalRail } from './signal-rail';

interface ExecutionProps {
  run: RunRecord;
  /** All the run's events. `state` and `opinions` cover only those up to the playback cursor. */
  events: RunEvent[];
  state: RunState;
  opinions: Opinion[];
  playback: Playback;
}

/** A tab's value becomes part of an element id, which must have no spaces. */
const valueOf = (tabName: string): string => tabName.replaceAll(' ', '-');

/** The run's graph, playback controls and MACP Signals, and the tabs with details. */
export function Execution({ run, events, state, opinions, playback }: ExecutionProps): ReactNode {
  const [followActiveNode] = usePreference('followActiveNode');
  const [animateCriticalPath] = usePreference('animateCriticalPath');
  const [showBranches] = usePreference('showParallelBranches');
  const [tab, setTab] = useState<string | null>('Events');
  const [picked, setPicked] = useState<string>();
  const [opened, setOpened] = useState<RunEvent>();

  const past = events.slice(0, playback.cursor);
  const failedParticipantId = opinions.find(({ status }) => status === 'failed')?.participantId;
  const active = state.decision.current?.finalized
    ? DECISION
    : asText(past.findLast(({ data }) => data.sender)?.data.sender);
  const selected = picked ?? failedParticipantId ?? (followActiveNode ? active : undefined);

  const scrollable = (content: ReactNode, padding = 14): ReactNode => (
    <Box p={padding} flex={1} mih={0} tabIndex={0} style={{ overflowY: 'auto', outlineOffset: -2 }}>
      {content}
    </Box>
  );
  const tabs = {
    Events: <EventFeed events={events} cursor={playback.cursor} onOpen={setOpened} />,
    Inspector: scrollable(
      <Inspector
        run={run}
        opinions={opinions}
        nodeId={selected}
        onSelect={setPicked}
        events={past}
        onOpen={setOpened}
      />,
    ),
    'Model calls': scrollable(<ModelCalls run={run} events={events} />, 0),
    Trace: scrollable(<Waterfall run={run} />),
    Artifacts: scrollable(<Artifacts run={run} />),
    'What if': scrollable(<RunWhatIf run={run} />),
    Receipt: scrollable(<ReceiptView run={run} />),
  };

  return (
    <div className="execution">
      <Panel title="Execution" flush>
        <Graph
          model={buildGraphModel(state, opinions, showBranches)}
          selected={selected}
          animated={animateCriticalPath && !isTerminal(state.run.status)}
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
            <Tabs.Tab key={name} value={valueOf(name)} py={11} px={10}>
              {name}
            </Tabs.Tab>
          ))}
        </Tabs.List>
        {Object.entries(tabs).map(([name, content]) => (
          <Tabs.Panel
            key={name}
            value={valueOf(name)}
            flex={1}
            mih={0}
            style={tab === valueOf(name) ? { display: 'flex', flexDirection: 'column' } : undefined}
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
