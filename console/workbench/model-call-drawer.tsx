import { Checkbox, Drawer, Stack, Text, Title } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { ModelCall } from '../../lib/client';
import { formatCost } from '../../lib/run/cost';
import type { JsonObject } from '../../lib/run/json';
import { useApi } from '../data/api';
import { CodeBlock } from '../ui/code-block';
import { formatDateTime, formatDuration, formatJson, formatNumber, shortId } from '../ui/format';
import { DescriptionList, Muted, TextLink } from '../ui/layout';
import { Loaded, Loading, Notice } from '../ui/states';
import { Tag } from '../ui/tag';
import { replyText, requestText } from './call-text';

/** A request may hold megabytes of images, which would freeze the page. */
const MAX_SHOWN_CHARS = 100_000;

export const formatCallCost = (usd?: number | null): string =>
  formatCost({ estimatedCostUsd: usd ?? undefined });

export function CallResult({ call: { error, finish, reused } }: { call: ModelCall }): ReactNode {
  if (error) return <Tag tone="bad">Failed</Tag>;
  if (reused) return <Tag tone="busy">Reused</Tag>;
  if (finish === 'unfinished') return <Tag tone="warn">Unfinished</Tag>;
  if (finish === 'refused') return <Tag tone="warn">Refused</Tag>;
  return <Tag tone="good">Answered</Tag>;
}

interface ModelCallDrawerProps {
  runId: string;
  /** Without its request and reply. Undefined closes the drawer. */
  call?: ModelCall;
  /** The call's position among the run's calls. */
  offset: number;
  onClose: () => void;
}

export function ModelCallDrawer({ call, onClose, ...position }: ModelCallDrawerProps): ReactNode {
  return (
    <Drawer opened={!!call} onClose={onClose} title={call && `Model call of ${call.seat}`}>
      {call && (
        <Stack gap={14}>
          {call.error && (
            <Notice tone="bad" title={call.error.code}>
              {call.error.message}
            </Notice>
          )}
          <Facts call={call} />
          {call.attempts.length > 0 && <Attempts call={call} />}
          <Content callId={call.id} {...position} />
        </Stack>
      )}
    </Drawer>
  );
}

function Facts({ call }: { call: ModelCall }): ReactNode {
  const { model, responseModel = model, usage, reusedFrom } = call;
  const tokens = (total: number, part: number, name: string): string =>
    formatNumber(total) + (part > 0 ? ` (${formatNumber(part)} ${name})` : '');
  return (
    <DescriptionList
      items={[
        ['Result', <CallResult call={call} />],
        ['Model', responseModel === model ? model : `${model}, answered as ${responseModel}`],
        ['Provider', call.provider],
        ['Started', formatDateTime(call.startedAt)],
        ['Time', formatDuration(call.durationMs)],
        ['Input tokens', usage && tokens(usage.inputTokens, usage.cachedInputTokens, 'cached')],
        ['Output tokens', usage && tokens(usage.outputTokens, usage.reasoningTokens, 'reasoning')],
        ['Cost', formatCallCost(call.costUsd)],
        [
          'Reused from',
          reusedFrom && <TextLink to={`/runs/${reusedFrom}`}>{shortId(reusedFrom)}</TextLink>,
        ],
        ['Saved', call.reused && formatCallCost(call.savedUsd)],
      ]}
    />
  );
}

function Attempts({ call: { attempts, attemptCount } }: { call: ModelCall }): ReactNode {
  const first = attemptCount - attempts.length + 1;
  return (
    <Section title="Attempts">
      {attempts.map(({ durationMs, status, error }, index) => (
        <Text key={index} lineClamp={4}>
          {first + index}. {error === undefined ? 'Answered' : 'Failed'}
          {status && ` with status ${status}`} after {formatDuration(durationMs)}
          {error && `: ${error}`}
        </Text>
      ))}
    </Section>
  );
}

function Content({
  runId,
  callId,
  offset,
}: Pick<ModelCallDrawerProps, 'runId' | 'offset'> & { callId: string }): ReactNode {
  const [asJson, setAsJson] = useState(false);
  const query = useApi('GET /runs/:id/model-calls', {
    params: { id: runId },
    query: { offset, limit: 1 },
    version: callId,
    keepPrevious: false,
  });
  const show = (title: string, body: JsonObject, textOf: typeof requestText): ReactNode => {
    const text = (!asJson && textOf(body)) || formatJson(body);
    return (
      <Section title={title}>
        <CodeBlock label={`${title} text`}>{text.slice(0, MAX_SHOWN_CHARS)}</CodeBlock>
        {text.length > MAX_SHOWN_CHARS && <Muted>Shortened. The export has all of it.</Muted>}
      </Section>
    );
  };
  return (
    <Loaded query={query}>
      {({ data: [call] }) => {
        // A live run has stored an earlier call. Its event reloads the list, which moves `offset`.
        if (call?.id !== callId) return <Loading />;
        if (!call.request) return <Muted>This server hides requests and replies.</Muted>;
        return (
          <>
            {show('Request', call.request, requestText)}
            {call.reply && show('Reply', call.reply, replyText)}
            <Checkbox
              size="xs"
              label="Show as JSON"
              checked={asJson}
              onChange={({ target }) => setAsJson(target.checked)}
            />
          </>
        );
      }}
    </Loaded>
  );
}

function Section({ title, children }: { title: string; children: ReactNode }): ReactNode {
  return (
    <Stack component="section" gap={4} aria-label={title}>
      <Title order={3} fz="xs" c="dimmed">
        {title}
      </Title>
      {children}
    </Stack>
  );
}
