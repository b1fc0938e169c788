import { Group, Table, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { TemplateSummary } from '../../lib/records/backtest';
import { formatNumber, humanize, formatPercent } from '../ui/format';
import { Muted, Panel } from '../ui/layout';
import { Status } from '../ui/tag';

export function Summary({
  templateId,
  outcomes,
  needsReview,
  agreement,
}: TemplateSummary): ReactNode {
  const rate = agreement && (
    <Text fw={600} flex="none">
      {formatPercent(agreement.rate)} as expected ({formatNumber(agreement.agreed)} of{' '}
      {formatNumber(agreement.compared)})
    </Text>
  );
  return (
    <Panel title={`Template ${templateId}`} aside={rate}>
      <Group>
        {outcomes.length === 0 && <Muted>No run has reached a decision.</Muted>}
        {outcomes.slice(0, 12).map(({ decision, count }) => (
          <Group key={decision} gap={6}>
            <Status value={decision} />
            <Text fw={600}>{formatNumber(count)}</Text>
          </Group>
        ))}
        {needsReview > 0 && <Muted>{formatNumber(needsReview)} would need a review</Muted>}
      </Group>
      {agreement && <Confusion cells={agreement.confusion} />}
    </Panel>
  );
}

function Confusion({
  cells,
}: {
  cells: NonNullable<TemplateSummary['agreement']>['confusion'];
}): ReactNode {
  const namesOf = (side: 'expected' | 'decision'): string[] =>
    [...new Set(cells.map((cell) => cell[side]))].sort();
  const decisions = namesOf('decision');
  return (
    <Table withTableBorder withColumnBorders layout="fixed" aria-label="Confusion matrix">
      <Table.Thead>
        <Table.Tr>
          <Table.Th w={170}>Expected ↓ Decided →</Table.Th>
          {decisions.map((decision) => (
            <Table.Th key={decision} ta="center">
              {humanize(decision)}
            </Table.Th>
          ))}
        </Table.Tr>
      </Table.Thead>
      <Table.Tbody>
        {namesOf('expected').map((expected) => (
          <Table.Tr key={expected}>
            <Table.Th scope="row">{humanize(expected)}</Table.Th>
            {decisions.map((decision) => {
              const count =
                cells.find((cell) => cell.expected === expected && cell.decision === decision)
                  ?.count ?? 0;
              const tone = humanize(expected) === humanize(decision) ? 'good' : 'bad';
              return (
                <Table.Td
                  key={decision}
                  ta="center"
                  {...(count > 0
                    ? { 'data-tone': tone, bg: 'var(--tint)', c: 'var(--tone)', fw: 600 }
                    : { c: 'dimmed' })}
                >
                  {formatNumber(count)}
                </Table.Td>
              );
            })}
          </Table.Tr>
        ))}
      </Table.Tbody>
    </Table>
  );
}
