import { Group, Stack, Text, Title } from '@mantine/core';
import { useDisclosure } from '@mantine/hooks';
import { RotateCcw } from 'lucide-react';
import type { ReactNode } from 'react';
import type { RunRecord } from '../../lib/run/record';
import type { RunState } from '../../lib/run/state';
import { isRetryable } from '../../lib/run/status';
import { TextButton, WriteButton } from '../ui/buttons';
import { CodeBlock } from '../ui/code-block';
import { amount, shortId } from '../ui/format';
import { Muted, TextLink } from '../ui/layout';
import { findingOf } from './finding';
import { useRunAgain } from './run-actions';

interface VerdictProps {
  run: RunRecord;
  state: RunState;
  /** The scrubber has gone back. */
  isPast: boolean;
  onLatest: () => void;
}

const GIST_LENGTH = 600;

/** What was decided and why, or what stands in its way. */
export function Verdict({ run, state, isPast, onLatest }: VerdictProps): ReactNode {
  const { tone, kicker, headline, why } = findingOf(state);
  const retry = useRunAgain(run.id, 'retry');
  const { retriedBy } = run.metadata;
  return (
    <section className="panel verdict" data-tone={tone} aria-label="Outcome">
      <Group justify="space-between" wrap="nowrap">
        <Muted lines={1}>{kicker}</Muted>
        {isPast && (
          <TextButton size="xs" flex="none" onClick={onLatest}>
            As of event {amount(state.timeline.latestSeq)}. Back to the latest
          </TextButton>
        )}
      </Group>
      <Title order={2} fz={24} lineClamp={2}>
        {headline}
      </Title>
      {state.run.status === 'failed' ? <Cause text={why} /> : <Reason text={why} />}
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

/** Below its first line, an agent's failure quotes what the agent printed. */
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

/** The first line is the gist. What follows it tends to repeat the panel's own reasons. */
function Reason({ text = '' }: { text?: string }): ReactNode {
  const [isWhole, { toggle }] = useDisclosure();
  const gist = text.trim().split('\n', 1)[0]!.slice(0, GIST_LENGTH);
  return (
    <Text fz={14} mt={2} style={{ whiteSpace: 'pre-line' }}>
      {isWhole ? text : gist}{' '}
      {gist !== text.trim() && (
        <TextButton aria-expanded={isWhole} onClick={toggle}>
          {isWhole ? 'Show less' : 'Show all'}
        </TextButton>
      )}
    </Text>
  );
}
