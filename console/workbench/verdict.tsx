import { Box, Group, Stack, Text, Title } from '@mantine/core';
import { useDisclosure } from '@mantine/hooks';
import { RotateCcw } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { useNavigate } from 'react-router';
import { describeUnexpected } from '../../lib/run/describe-decision';
import type { RunRecord } from '../../lib/run/record';
import type { RunState, Wait } from '../../lib/run/state';
import { isRetryable } from '../../lib/run/status';
import { client, useAction } from '../data/api';
import { TextButton, WriteButton } from '../ui/buttons';
import { CodeBlock } from '../ui/code-block';
import { formatDateTime, formatNumber, formatValue, humanize, shortId } from '../ui/format';
import { FreshCheckbox } from '../ui/fresh-checkbox';
import { DescriptionList, Muted, TextLink } from '../ui/layout';
import { Notice } from '../ui/states';
import { describeOutcome } from './outcome';

interface VerdictProps {
  run: RunRecord;
  state: RunState;
  isPanel: boolean;
  /** Whether the playback cursor is before the latest event. */
  isPast: boolean;
  onLatest: () => void;
}

const MAX_SUMMARY_LENGTH = 600;

/** Shows the decision and its reasons, or why there is no decision. */
export function Verdict({ run, state, isPanel, isPast, onLatest }: VerdictProps): ReactNode {
  const { tone, caption, headline, reason } = describeOutcome(state, isPanel);
  const fields = Object.entries(state.decision.current?.fields ?? {});
  const unexpected = describeUnexpected(state.decision.current);
  return (
    <section className="panel verdict" data-tone={tone} aria-label="Outcome">
      <Group justify="space-between" wrap="nowrap">
        <Muted lines={1}>{caption}</Muted>
        {isPast && (
          <TextButton size="xs" flex="none" onClick={onLatest}>
            As of event {formatNumber(state.timeline.latestSeq)}. Back to the latest
          </TextButton>
        )}
      </Group>
      <Title order={2} fz={24} lineClamp={2}>
        {headline}
      </Title>
      {state.run.status === 'failed' ? <Cause text={reason} /> : <Reason text={reason} />}
      {unexpected && (
        <Box mt={8}>
          <Notice tone="warn" title="Unexpected decision">
            {unexpected}
          </Notice>
        </Box>
      )}
      {fields.length > 0 && (
        <Box mt={8}>
          <DescriptionList
            items={fields.map(([name, value]) => [humanize(name), formatValue(value) || '(empty)'])}
          />
        </Box>
      )}
      {state.waitingFor.length > 0 && <Waits waits={state.waitingFor} />}
      {isRetryable(state.run.status) && <Retry run={run} />}
    </section>
  );
}

function Waits({ waits }: { waits: Wait[] }): ReactNode {
  return (
    <Stack gap={6} mt={6} role="list" aria-label="Waiting for">
      {waits.map(({ participantId, callId, model, reason, since }) => (
        <div key={callId ?? participantId} role="listitem">
          <Text fz={14} lineClamp={3}>
            <b>{participantId}</b>
            {model && ` is waiting for ${model}`}: {reason}
          </Text>
          <Muted>Since {formatDateTime(since)}</Muted>
        </div>
      ))}
    </Stack>
  );
}

function Retry({ run: { id, metadata } }: { run: RunRecord }): ReactNode {
  const navigate = useNavigate();
  const [fresh, setFresh] = useState(false);
  const retry = useAction(
    () => client.call('POST /runs/:id/retry', { params: { id }, body: { fresh } }),
    { onDone: ({ runId }) => navigate(`/runs/${runId}`) },
  );
  const { retriedBy } = metadata;
  return (
    <Group mt={10}>
      <WriteButton
        variant="filled"
        leftSection={<RotateCcw />}
        loading={retry.isPending}
        onClick={() => retry.mutate()}
      >
        Retry
      </WriteButton>
      <FreshCheckbox label="Fresh: ask the models again" checked={fresh} onChange={setFresh} />
      {retriedBy && <TextLink to={`/runs/${retriedBy}`}>Retried as {shortId(retriedBy)}</TextLink>}
    </Group>
  );
}

/** Shows an error message. For an agent failure, later lines are the agent's output. */
function Cause({ text = '' }: { text?: string }): ReactNode {
  const [cause, ...details] = text.split('\n');
  return (
    <Stack gap={8}>
      <Reason text={cause} />
      {details.length > 0 && (
        <CodeBlock label="Details" height={170}>
          {details.join('\n')}
        </CodeBlock>
      )}
    </Stack>
  );
}

/** Shows the first line until expanded, as the rest usually repeats the panel's reasons. */
function Reason({ text = '' }: { text?: string }): ReactNode {
  const [isExpanded, { toggle }] = useDisclosure();
  const summary = text.trim().split('\n', 1)[0]!.slice(0, MAX_SUMMARY_LENGTH);
  return (
    <Text fz={14} mt={2} style={{ whiteSpace: 'pre-line' }}>
      {isExpanded ? text : summary}{' '}
      {summary !== text.trim() && (
        <TextButton aria-expanded={isExpanded} onClick={toggle}>
          {isExpanded ? 'Show less' : 'Show all'}
        </TextButton>
      )}
    </Text>
  );
}
