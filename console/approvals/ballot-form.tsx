import { Group, Stack, Textarea } from '@mantine/core';
import { useInputState } from '@mantine/hooks';
import type { ReactNode } from 'react';
import type { Approval, Ballot } from '../../lib/approvals/approval';
import { at, post, useAction } from '../data/api';
import { WriteButton } from '../ui/buttons';
import { dateTime } from '../ui/format';
import { Muted } from '../ui/layout';

export function BallotForm({ approval }: { approval: Approval }): ReactNode {
  const { runId, participantId, canVote, suspended, allowedKeys, expiresAt } = approval;
  const [reason, setReason] = useInputState('');
  const cast = useAction(
    (vote: Ballot['vote']) =>
      post(at`/runs/${runId}/participants/${participantId}/ballot`, { vote, reason }),
    { done: 'Your ballot was cast.' },
  );
  const buttonFor = (vote: Ballot['vote']) => ({
    disabled: !canVote || cast.isPending || cast.isSuccess,
    loading: cast.isPending && cast.variables === vote,
    onClick: () => cast.mutate(vote),
  });
  const notes = [
    suspended && 'The run is suspended.',
    allowedKeys && `For ${allowedKeys.join(', ')} only.`,
    expiresAt && `Open until ${dateTime(expiresAt)}.`,
    'A ballot is final.',
  ];
  return (
    <Stack gap={10}>
      <Textarea
        label="Reason"
        placeholder="Recorded with your ballot"
        rows={2}
        maxLength={4000}
        disabled={!canVote}
        value={reason}
        onChange={setReason}
      />
      <Group gap={8}>
        <WriteButton variant="filled" {...buttonFor('approve')}>
          Approve
        </WriteButton>
        <WriteButton {...buttonFor('reject')}>Reject</WriteButton>
        <WriteButton {...buttonFor('abstain')}>Abstain</WriteButton>
        <Muted>{notes.filter(Boolean).join(' ')}</Muted>
      </Group>
    </Stack>
  );
}
