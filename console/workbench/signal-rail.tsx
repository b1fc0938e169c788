import { Group, UnstyledButton } from '@mantine/core';
import type { ReactNode } from 'react';
import type { RunState } from '../../lib/run/state';
import { humanize } from '../ui/format';
import { Muted } from '../ui/layout';
import { Tag, toneOf } from '../ui/tag';

interface SignalRailProps {
  signals: RunState['signals']['signals'];
  onOpen: (signalId: string) => void;
}

/** The MACP Signals that agents sent, newest first. */
export function SignalRail({ signals, onOpen }: SignalRailProps): ReactNode {
  return (
    <Group
      className="panel-foot"
      role="group"
      aria-label="Signals"
      gap={6}
      mih={36}
      wrap="nowrap"
      style={{ overflowX: 'auto', whiteSpace: 'nowrap' }}
    >
      <Muted>{signals.length > 0 ? 'Signals' : 'No signals'}</Muted>
      {signals
        .toReversed()
        .map(({ id, name, severity = '', sourceParticipantId, acknowledgedAt }) => (
          <UnstyledButton
            key={id}
            flex="none"
            fz="xs"
            title={`From ${sourceParticipantId}${severity && `, ${severity}`}`}
            onClick={() => onOpen(id)}
          >
            <Tag tone={acknowledgedAt ? 'plain' : toneOf(severity)}>{humanize(name)}</Tag>
          </UnstyledButton>
        ))}
    </Group>
  );
}
