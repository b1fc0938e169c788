import { Group, Stack, Textarea } from '@mantine/core';
import { useInputState } from '@mantine/hooks';
import type { ReactNode } from 'react';
import type { Approval, Ballot } from '../../lib/approvals/approval';
import { client, useAction } from '../data/api';
import { WriteButton } from '../ui/buttons';
import { formatDateTime } from '../ui/format';
import { Muted } from '../ui/layout';

export function BallotForm({ approval }: { approval: Approval }): ReactNode {
  const { runId, participantId, canVote, suspended, allowedKeys, expiresAt } = approval;
  const [reason, setReason] = useInputState('');
  const castBallot = useAction(
    (vote: Ballot['vote']) =>
      client.call('POST /runs/:id/participants/:participantId/ballot', {
        params: { id: runId, participantId },
        body: { vote, reason },
      }),
    { done: 'Your ballot was cast.' },
  );
  const buttonProps = (vote: Ballot['vote']) => ({
    disabled: !canVote || castBallot.isPending || castBallot.isSuccess,
    loading: castBallot.isPending && castBallot.variables === vote,
    onClick: () => castBallot.mutate(vote),
  });
  const notes = [
    suspended && 'The run is suspended.',
    allowedKeys && `For ${allowedKeys.join(', ')} only.`,
    expiresAt && `Open until ${formatDateTime(expiresAt)}.`,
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
        <WriteButton variant="filled" {...buttonProps('approve')}>
          Approve
        </WriteButton>
        <WriteButton {...buttonProps('reject')}>Reject</WriteButton>
        <WriteButton {...buttonProps('abstain')}>Abstain</WriteButton>
        <Muted>{notes.filter(Boolean).join(' ')}</Muted>
      </Group>
    </Stack>
  );
}
