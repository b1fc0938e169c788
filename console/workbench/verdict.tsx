import { Group, Stack, Text, Title } from '@mantine/core';
import { useDisclosure } from '@mantine/hooks';
import { RotateCcw } from 'lucide-react';
import type { ReactNode } from 'react';
import type { RunRecord } from '../../lib/run/record';
import type { RunState } from '../../lib/run/state';
import { isRetryable } from '../../lib/run/status';
import { TextButton, WriteButton } from '../ui/buttons';
import { CodeBlock } from '../ui/code-block';
import { formatNumber, shortId } from '../ui/format';
import { Muted, TextLink } from '../ui/layout';
import { describeOutcome } from './outcome';
import { useRunAgain } from './run-actions';

interface VerdictProps {
  run: RunRecord;
  state: RunState;
  /** Whether the playback cursor is before the latest event. */
  isPast: boolean;
  onLatest: () => void;
}

const MAX_SUMMARY_LENGTH = 600;

/** Shows the decision and its reasons, or why there is no decision. */
export function Verdict({ run, state, isPast, onLatest }: VerdictProps): ReactNode {
  const { tone, caption, headline, reason } = describeOutcome(state);
  const retry = useRunAgain(run.id, 'retry');
  const { retriedBy } = run.metadata;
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
      {isRetryable(state.run.status) && (
        <Group mt={10}>
          <WriteButton
            variant="filled"
            leftSection={<RotateCcw />}
            loading={retry.isPending}
            onClick={() => retry.mutate()}
          >
            Retry
          </WriteButton>
          {retriedBy && (
            <TextLink to={`/runs/${retriedBy}`}>Retried as {shortId(retriedBy)}</TextLink>
          )}
        </Group>
      )}
    </section>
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
