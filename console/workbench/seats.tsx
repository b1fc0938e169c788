import { Group, Stack, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { RunEvent } from '../../lib/run/event';
import { describeFields, panelResultOf, seatAnswerOf } from '../../lib/run/panel/describe';
import type { SeatResult } from '../../lib/run/panel/result';
import { formatPercent, humanize } from '../ui/format';
import { Expandable, Muted, Panel } from '../ui/layout';
import { Tag } from '../ui/tag';

const REMOTE_LABELS: Record<string, string | undefined> = {
  http: 'HTTP service',
  a2a: 'A2A agent',
  arp: 'ARP agent',
};

interface SeatsProps {
  panel: { question: string; rounds: number; seats: { name: string; kind: string }[] };
  /** The events up to the playback cursor. */
  events: RunEvent[];
  hasEnded: boolean;
}

/** Each seat of a panel file, with its answer or absence in the latest round. */
export function Seats({ panel, events, hasEnded }: SeatsProps): ReactNode {
  const answers = events.flatMap((event) => seatAnswerOf(event) ?? []);
  const round = answers.at(-1)?.round;
  const results =
    events.map(panelResultOf).findLast(Boolean)?.seats ??
    answers.filter((answer) => answer.round === round);
  const aside = round && panel.rounds > 1 && <Tag>{`Round ${round} of ${panel.rounds}`}</Tag>;
  return (
    <Panel title="Seats" aside={aside}>
      <Muted>{panel.question}</Muted>
      <SeatList
        names={panel.seats.map(({ name }) => name)}
        labels={new Map(panel.seats.map(({ name, kind }) => [name, REMOTE_LABELS[kind]]))}
        results={results}
        missing={hasEnded ? 'No answer' : 'No answer yet'}
      />
    </Panel>
  );
}

interface SeatListProps {
  results: SeatResult[];
  /** Default: the seats of `results`. */
  names?: string[];
  /** Shown beside a seat's name. */
  labels?: Map<string, string | undefined>;
  /** Shown for a seat without a result. */
  missing?: string;
}

export function SeatList({ results, names, labels, missing }: SeatListProps): ReactNode {
  return (
    <Stack gap={10} role="list">
      {(names ?? results.map(({ seat }) => seat)).map((name) => {
        const result = results.find(({ seat }) => seat === name);
        return (
          <div key={name} role="listitem" aria-label={name}>
            <Group gap={8}>
              <Text fw={600}>{name}</Text>
              {labels?.get(name) && <Muted>{labels.get(name)}</Muted>}
              {result ? <Choice {...result} /> : <Tag>{missing}</Tag>}
            </Group>
            {result?.reason && (
              <Expandable>
                <Text fz={13} style={{ overflowWrap: 'anywhere' }}>
                  {result.reason}
                </Text>
              </Expandable>
            )}
          </div>
        );
      })}
    </Stack>
  );
}

function Choice({ status, outcome, confidence, fields, model }: SeatResult): ReactNode {
  const facts = [
    describeFields(fields),
    confidence !== undefined && `${formatPercent(confidence)} confident`,
    model,
  ];
  return (
    <>
      <Tag tone={status === 'absent' ? 'warn' : status === 'answered' ? 'busy' : 'plain'}>
        {humanize(outcome ?? status)}
      </Tag>
      <Muted lines={2}>{facts.filter(Boolean).join(' · ')}</Muted>
    </>
  );
}
