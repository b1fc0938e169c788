import { Button, Group, Stack, Text, Title, UnstyledButton } from '@mantine/core';
import type { ReactNode } from 'react';
import { describeEvent } from '../../lib/run/describe-event';
import type { RunEvent } from '../../lib/run/event';
import { PROPOSAL } from '../../lib/run/fold-panel';
import { asObject, asText, asTexts } from '../../lib/run/json';
import { GUARD_SIGNALS } from '../../lib/run/message-events';
import { addUsage, MODEL_CALL, noUsage } from '../../lib/run/model-usage';
import type { RunRecord } from '../../lib/run/record';
import { isTerminal } from '../../lib/run/status';
import { CodeBlock } from '../ui/code-block';
import { amount, inWords, usageInWords } from '../ui/format';
import { Muted } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { Status, Tag } from '../ui/tag';
import { useArtifacts } from './artifacts';
import { BRANCHES } from './graph-model';
import type { Opinion } from './opinions';

interface InspectorProps {
  run: RunRecord;
  opinions: Opinion[];
  events: RunEvent[];
  nodeId?: string;
  onSelect: (nodeId: string) => void;
  onOpen: (event: RunEvent) => void;
}

const SHOWN = 50;
const isStatement = ({ type }: RunEvent): boolean =>
  /^(proposal|decision|signal|progress)\./.test(type);

/** A guard's reports travel side by side, so one may overtake another. */
function inGuardOrder(a: RunEvent, b: RunEvent): number {
  const [first, second] = [asObject(a.data.entry), asObject(b.data.entry)];
  return first && first.chain === second?.chain
    ? Number(first.seq) - Number(second?.seq)
    : a.seq - b.seq;
}

/** One node of the graph: what it said, what its guard decided, and what its process printed. */
export function Inspector({
  run,
  opinions,
  events,
  nodeId,
  onSelect,
  onOpen,
}: InspectorProps): ReactNode {
  if (!nodeId) return <Empty title="Choose a node in the graph" />;
  if (nodeId === BRANCHES) {
    return (
      <Group gap={6}>
        {opinions.map(({ participantId: id }) => (
          <Button key={id} maw="100%" onClick={() => onSelect(id)}>
            {id}
          </Button>
        ))}
      </Group>
    );
  }
  const participant = opinions.find(({ participantId }) => participantId === nodeId);
  const list = (
    title: string,
    listed: RunEvent[],
    row = (event: RunEvent): ReactNode => <Text lineClamp={3}>{describeEvent(event)}</Text>,
  ): ReactNode => (
    <Section
      title={
        listed.length > SHOWN ? `${title}: the last ${SHOWN} of ${amount(listed.length)}` : title
      }
    >
      {listed.length === 0 && <Muted>Nothing.</Muted>}
      {listed.slice(-SHOWN).map((event) => (
        <UnstyledButton key={event.id} className="row-button" py={3} onClick={() => onOpen(event)}>
          {row(event)}
        </UnstyledButton>
      ))}
    </Section>
  );

  if (!participant) {
    if (nodeId === PROPOSAL)
      return list(
        'Proposed',
        events.filter(({ type }) => type === 'proposal.created'),
      );
    const steps = ['proposal.updated', 'decision.finalized'];
    return list(
      'How the decision formed',
      events.filter(({ type }) => steps.includes(type)),
    );
  }

  const own = events.filter(({ data }) => data.sender === nodeId);
  const guarded = own.filter(({ type }) => GUARD_SIGNALS.includes(type)).sort(inGuardOrder);
  // From the events, as the state keeps only the latest calls.
  const usage = noUsage();
  for (const { type, data } of own) if (type === MODEL_CALL) addUsage(usage, data);
  return (
    <Stack gap={14}>
      <Group gap={8}>
        <Title order={2} fz={15} lineClamp={1}>
          {nodeId}
        </Title>
        <Status of={participant.status} />
        {participant.role && <Tag>Role: {participant.role}</Tag>}
        {usage.totalTokens > 0 && <Tag>{usageInWords(usage)}</Tag>}
      </Group>
      {list('Said', own.filter(isStatement))}
      {guarded.length > 0 &&
        list('Guard decisions', guarded, (event) => <GuardDecision event={event} />)}
      {!participant.isPerson && <Output run={run} participantId={nodeId} />}
    </Stack>
  );
}

function Section({ title, children }: { title: string; children: ReactNode }): ReactNode {
  return (
    <section aria-label={title}>
      <Text size="xs" c="dimmed" fw={600} mb={4}>
        {title}
      </Text>
      {children}
    </section>
  );
}

function GuardDecision({ event: { type, data } }: { event: RunEvent }): ReactNode {
  const entry = asObject(data.entry) ?? {};
  const obligations = asTexts(entry.obligations).map(inWords).join(', ');
  const outcome =
    type === 'policy.denied'
      ? 'denied'
      : type === 'tool.called'
        ? 'allowed'
        : entry.outcome === 'error'
          ? 'failed'
          : 'returned';
  const detail =
    type === 'tool.completed'
      ? obligations && `Applied: ${obligations}`
      : asTexts(data.reasons).join('; ');
  return (
    <Group gap={8} wrap="nowrap">
      <Status of={outcome} />
      <Text fw={500} maw="45%" flex="none" truncate>
        {asText(data.tool) ?? asText(entry.message_type) ?? 'Everything'}
      </Text>
      <Muted lines={2}>{detail}</Muted>
    </Group>
  );
}

function Output({ run, participantId }: { run: RunRecord; participantId: string }): ReactNode {
  return (
    <Section title="Output">
      <Loaded query={useArtifacts(run)}>
        {(artifacts) => {
          const logs = artifacts.filter(
            ({ kind, inline }) => kind === 'log' && inline?.participantId === participantId,
          );
          const text = asTexts(logs.map(({ inline }) => inline?.text)).join('\n');
          if (text) return <CodeBlock label={`Output of ${participantId}`}>{text}</CodeBlock>;
          return (
            <Muted>
              {isTerminal(run.status)
                ? 'No output was kept for it.'
                : 'Its output is kept when it stops.'}
            </Muted>
          );
        }}
      </Loaded>
    </Section>
  );
}
