import { Group, Radio, Stack, Textarea } from '@mantine/core';
import { useInputState } from '@mantine/hooks';
import { useState, type ReactNode } from 'react';
import type { Approval, Ballot } from '../../lib/approvals/approval';
import { client, useAction } from '../data/api';
import { WriteButton } from '../ui/buttons';
import { formatDateTime } from '../ui/format';
import { Muted } from '../ui/layout';

export function BallotForm({ approval }: { approval: Approval }): ReactNode {
  const { runId, participantId, canVote, suspended, allowedKeys, expiresAt, proposals } = approval;
  const [chosenId, setChosenId] = useState<string>();
  const proposalId = proposals.length > 1 ? chosenId : proposals[0]?.proposalId;
  const [reason, setReason] = useInputState('');
  const castBallot = useAction(
    (vote: Ballot['vote']) =>
      client.call('POST /runs/:id/participants/:participantId/ballot', {
        params: { id: runId, participantId },
        body: { vote, reason, proposalId },
      }),
    { done: 'Your ballot was cast.' },
  );
  const buttonProps = (vote: Ballot['vote']) => ({
    disabled: !canVote || proposalId === undefined || castBallot.isPending || castBallot.isSuccess,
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
      {proposals.length > 1 && (
        <Radio.Group label="Proposal to vote on" value={chosenId ?? null} onChange={setChosenId}>
          <Stack gap={6} mt={4}>
            {proposals.map((each) => (
              <Radio
                key={each.proposalId}
                value={each.proposalId}
                label={`${each.option}, from ${each.participantId}`}
                disabled={!canVote}
              />
            ))}
          </Stack>
        </Radio.Group>
      )}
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
