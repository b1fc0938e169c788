import { Group, Table, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import { ballotsOf } from '../../lib/run/describe-decision';
import type { VoteTally } from '../../lib/run/state';
import { formatPercent, NONE } from '../ui/format';
import { Muted } from '../ui/layout';
import { Empty } from '../ui/states';
import { Status, Tag } from '../ui/tag';
import { statementLabel, VOTE_LABELS, type Opinion } from './opinions';

/** Each participant's recommendation, confidence and vote, with its reasons beneath. */
export function PanelTable({
  opinions,
  tallies = [],
}: {
  opinions: Opinion[];
  tallies?: VoteTally[];
}): ReactNode {
  return (
    <section className="panel" aria-label="Panel">
      {opinions.length === 0 ? (
        <Empty title="Nobody has joined yet" />
      ) : (
        <Table layout="fixed" withRowBorders={false}>
          <Table.Thead>
            <Table.Tr>
              <Table.Th>Panel</Table.Th>
              <Table.Th w={150}>Recommendation</Table.Th>
              <Table.Th w={100}>Confidence</Table.Th>
              <Table.Th w={96}>Vote</Table.Th>
            </Table.Tr>
          </Table.Thead>
          {opinions.map((opinion) => (
            <Rows key={opinion.participantId} {...opinion} tallies={tallies} />
          ))}
        </Table>
      )}
    </section>
  );
}

function Rows({
  participantId,
  isPerson,
  status,
  statusReason,
  vote,
  statement,
  ballot,
  objection,
  tallies,
}: Opinion & { tallies: VoteTally[] }): ReactNode {
  const option =
    statement && statement.action !== statementLabel(statement) && `${statement.action}.`;
  const reasons = (statement?.reasons.length ? statement : ballot)?.reasons ?? [];
  const reasonText = [option, ...reasons, objection && `Objects: ${objection.reasons.join('; ')}`]
    .filter(Boolean)
    .join(' ');
  const hasNote = Boolean(reasonText || statusReason);
  return (
    <Table.Tbody style={{ borderTop: '1px solid var(--line)' }}>
      <Table.Tr>
        <Table.Th scope="row" pb={hasNote ? 2 : undefined}>
          <Group gap={6} wrap="nowrap">
            <Text fw={600} c="var(--mantine-color-text)" truncate>
              {participantId}
            </Text>
            {isPerson && <Tag>Person</Tag>}
            {(status === 'failed' || status === 'skipped') && <Status value={status} />}
            {objection && (
              <Tag tone="bad">
                {objection.severity === 'critical' ? 'Critical objection' : 'Objection'}
              </Tag>
            )}
          </Group>
        </Table.Th>
        {[
          statement ? <Status value={statementLabel(statement)} /> : NONE,
          formatPercent(statement?.confidence),
          vote ? <Votes {...{ participantId, vote, tallies }} /> : NONE,
        ].map((cell, index) => (
          <Table.Td key={index} pb={hasNote ? 2 : undefined}>
            {cell}
          </Table.Td>
        ))}
      </Table.Tr>
      {hasNote && (
        <Table.Tr>
          <Table.Td colSpan={4} pt={0}>
            {reasonText && <Muted lines={2}>{reasonText}</Muted>}
            {statusReason && <Muted>{statusReason}</Muted>}
          </Table.Td>
        </Table.Tr>
      )}
    </Table.Tbody>
  );
}

/** Names the proposal of each ballot if several proposals have ballots. */
function Votes({
  participantId,
  vote,
  tallies,
}: Required<Pick<Opinion, 'participantId' | 'vote'>> & { tallies: VoteTally[] }): ReactNode {
  if (tallies.length < 2) return <Status value={VOTE_LABELS[vote]} />;
  return ballotsOf(tallies, participantId).map((ballot) => (
    <div key={ballot.proposalId} title={ballot.proposalId}>
      <Status value={VOTE_LABELS[ballot.vote]} />
      <Muted lines={1}>{ballot.proposalId}</Muted>
    </div>
  ));
}
