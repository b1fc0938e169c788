import { Button, Group, Stack, Text, Title, UnstyledButton } from '@mantine/core';
import type { ReactNode } from 'react';
import { formatUsage } from '../../lib/run/cost';
import { describeEvent } from '../../lib/run/describe-event';
import type { RunEvent } from '../../lib/run/event';
import { PROPOSAL } from '../../lib/run/fold-participants';
import { asObject, asText, asTexts } from '../../lib/run/json';
import { GUARD_SIGNALS } from '../../lib/run/message-events';
import { addUsage, emptyUsage, MODEL_CALL } from '../../lib/run/model-usage';
import type { RunRecord } from '../../lib/run/record';
import { isTerminal } from '../../lib/run/status';
import { CodeBlock } from '../ui/code-block';
import { formatNumber, humanize } from '../ui/format';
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

const MAX_EVENTS = 50;
const isStatement = ({ type }: RunEvent): boolean =>
  /^(proposal|decision|signal|progress|seat)\./.test(type);

/** A guard sends its reports concurrently, so they may arrive out of order. */
function compareGuardEvents(a: RunEvent, b: RunEvent): number {
  const [first, second] = [asObject(a.data.entry), asObject(b.data.entry)];
  return first && first.chain === second?.chain
    ? Number(first.seq) - Number(second?.seq)
    : a.seq - b.seq;
}

/** Details of one graph node: its messages, its guard's decisions and its process output. */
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
  const renderEvents = (
    title: string,
    listed: RunEvent[],
    renderRow = (event: RunEvent): ReactNode => <Text lineClamp={3}>{describeEvent(event)}</Text>,
  ): ReactNode => (
    <Section
      title={
        listed.length > MAX_EVENTS
          ? `${title}: the last ${MAX_EVENTS} of ${formatNumber(listed.length)}`
          : title
      }
    >
      {listed.length === 0 && <Muted>Nothing.</Muted>}
      {listed.slice(-MAX_EVENTS).map((event) => (
        <UnstyledButton key={event.id} className="row-button" py={3} onClick={() => onOpen(event)}>
          {renderRow(event)}
        </UnstyledButton>
      ))}
    </Section>
  );

  if (!participant) {
    if (nodeId === PROPOSAL)
      return renderEvents(
        'Proposed',
        events.filter(({ type }) => type === 'proposal.created'),
      );
    const decisionTypes = ['proposal.updated', 'decision.finalized'];
    return renderEvents(
      'How the decision formed',
      events.filter(({ type }) => decisionTypes.includes(type)),
    );
  }

  const sentEvents = events.filter(({ data }) => (data.sender ?? data.seat) === nodeId);
  const guardEvents = sentEvents
    .filter(({ type }) => GUARD_SIGNALS.includes(type))
    .sort(compareGuardEvents);
  const callEvents = events.filter(
    ({ type, subject }) => type.startsWith('llm.call.') && subject.id === nodeId,
  );
  // Usage is summed from the events, because the run state holds only the latest model calls.
  const usage = emptyUsage();
  for (const { type, data } of sentEvents) if (type === MODEL_CALL) addUsage(usage, data);
  return (
    <Stack gap={14}>
      <Group gap={8}>
        <Title order={2} fz={15} lineClamp={1}>
          {nodeId}
        </Title>
        <Status value={participant.answer?.status ?? participant.status} />
        {participant.role && <Tag>Role: {participant.role}</Tag>}
        {usage.totalTokens > 0 && <Tag>{formatUsage(usage)}</Tag>}
      </Group>
      {renderEvents('Said', sentEvents.filter(isStatement))}
      {guardEvents.length > 0 &&
        renderEvents('Guard decisions', guardEvents, (event) => <GuardDecision event={event} />)}
      {callEvents.length > 0 && renderEvents('Model calls', callEvents)}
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
  const obligations = asTexts(entry.obligations).map(humanize).join(', ');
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
      <Status value={outcome} />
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
