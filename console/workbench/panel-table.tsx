import { Group, Table, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import { NONE, formatPercent } from '../ui/format';
import { Muted } from '../ui/layout';
import { Empty } from '../ui/states';
import { Status, Tag } from '../ui/tag';
import { statementLabel, VOTE_LABELS, type Opinion } from './opinions';

/** Each participant's recommendation, confidence and vote, with its reasons beneath. */
export function PanelTable({ opinions }: { opinions: Opinion[] }): ReactNode {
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
            <Rows key={opinion.participantId} {...opinion} />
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
  vote,
  statement,
  ballot,
  objection,
}: Opinion): ReactNode {
  const option =
    statement && statement.action !== statementLabel(statement) && `${statement.action}.`;
  const reasons = (statement?.reasons.length ? statement : ballot)?.reasons ?? [];
  const reasonText = [option, ...reasons, objection && `Objects: ${objection.reasons.join('; ')}`]
    .filter(Boolean)
    .join(' ');
  return (
    <Table.Tbody style={{ borderTop: '1px solid var(--line)' }}>
      <Table.Tr>
        <Table.Th scope="row" pb={reasonText ? 2 : undefined}>
          <Group gap={6} wrap="nowrap">
            <Text fw={600} c="var(--mantine-color-text)" truncate>
              {participantId}
            </Text>
            {isPerson && <Tag>Person</Tag>}
            {status === 'failed' && <Status value={status} />}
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
          vote ? <Status value={VOTE_LABELS[vote]} /> : NONE,
        ].map((cell, index) => (
          <Table.Td key={index} pb={reasonText ? 2 : undefined}>
            {cell}
          </Table.Td>
        ))}
      </Table.Tr>
      {reasonText && (
        <Table.Tr>
          <Table.Td colSpan={4} pt={0}>
            <Muted lines={2}>{reasonText}</Muted>
          </Table.Td>
        </Table.Tr>
      )}
    </Table.Tbody>
  );
}
