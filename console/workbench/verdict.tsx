import { Anchor, Box, Group, Text, Title } from '@mantine/core';
import { RotateCcw } from 'lucide-react';
import type { ReactNode } from 'react';
import type { RunRecord } from '../../lib/run/record';
import type { RunState } from '../../lib/run/state';
import { WriteButton } from '../ui/controls';
import { amount, inWords, shortId } from '../ui/format';
import { Folded } from '../ui/inputs';
import { Muted, TextLink } from '../ui/layout';
import { toneOf, type Tone } from '../ui/tag';
import { useRunAgain } from './run-actions';

interface VerdictProps {
  run: RunRecord;
  state: RunState;
  /** The scrubber has gone back. */
  isPast: boolean;
  onLatest: () => void;
}

/** What was decided and why, or what stands in its way. */
export function Verdict({ run, state, isPast, onLatest }: VerdictProps): ReactNode {
  const { tone, kicker, headline, why } = findingOf(state);
  const retry = useRunAgain(run.id, 'retry');
  const { retriedBy } = run.metadata;
  const canRetry = state.run.status === 'failed' || state.run.status === 'cancelled';
  return (
    <section className="panel verdict" data-tone={tone} aria-label="Outcome">
      <Group justify="space-between" wrap="nowrap">
        <Muted lines={1}>{kicker}</Muted>
        {isPast && (
          <Anchor component="button" size="xs" flex="none" onClick={onLatest}>
            As of event {amount(state.timeline.latestSeq)}. Back to the latest
          </Anchor>
        )}
      </Group>
      <Title order={2} fz={24} lineClamp={2}>
        {headline}
      </Title>
      <Box mt={4}>
        <Folded height={130}>
          <Text fz={14} style={{ whiteSpace: 'pre-line' }}>
            {why}
          </Text>
        </Folded>
      </Box>
      {canRetry && (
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

function findingOf({ run, decision, participants }: RunState): {
  tone: Tone;
  kicker: string;
  headline: string;
  why?: string;
} {
  const { status, errorCode = status, errorMessage } = run;
  if (decision.current?.finalized) {
    const { action, outcomePositive, resolvedBy, reasons } = decision.current;
    return {
      tone: toneOf(action) === 'warn' ? 'warn' : outcomePositive ? 'good' : 'bad',
      kicker: `Decision, committed by ${resolvedBy}`,
      headline: inWords(action),
      why: reasons?.join('\n') || 'No reason was given.',
    };
  }
  const kicker = 'No decision yet';
  switch (status) {
    case 'failed':
    case 'cancelled':
      return {
        tone: status === 'failed' ? 'bad' : 'plain',
        kicker: `No decision · ${errorCode}`,
        headline: inWords(errorCode),
        why: errorMessage,
      };
    case 'queued':
      return {
        tone: 'plain',
        kicker,
        headline: 'Queued',
        why: 'It starts when there is room for its whole panel.',
      };
    case 'suspended':
      return {
        tone: 'warn',
        kicker,
        headline: 'Suspended',
        why: 'Its time limit stands still until it is resumed.',
      };
    case 'running': {
      const people = participants.filter(({ askedAt, vote }) => askedAt && !vote);
      const silent = participants.filter(({ latestActivityAt }) => !latestActivityAt);
      const awaited = (people.length > 0 ? people : silent)
        .map((each) => each.participantId)
        .join(', ');
      return {
        tone: people.length > 0 ? 'warn' : 'busy',
        kicker,
        headline: people.length > 0 ? 'Waiting for a person' : 'Deliberating',
        why: awaited ? `Nothing has come from ${awaited} so far.` : 'Everyone has spoken.',
      };
    }
    default:
      return {
        tone: 'busy',
        kicker,
        headline: 'Starting',
        why: 'The panel is gathering and the session is being opened.',
      };
  }
}
