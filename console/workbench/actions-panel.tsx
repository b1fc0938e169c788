import { Group, Stack, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Action } from '../../lib/records/action';
import { describeFailing } from '../../lib/run/describe-failing';
import type { RunRecord } from '../../lib/run/record';
import { client, REFRESH_MS, useAction, useApi } from '../data/api';
import { ConfirmButton } from '../ui/buttons';
import { CodeBlock } from '../ui/code-block';
import { formatDateTime, formatJson, humanize } from '../ui/format';
import { DescriptionList, Panel, TextLink } from '../ui/layout';
import { ErrorNotice, Notice } from '../ui/states';
import { Tag, toneOf } from '../ui/tag';

export function FailingDeliveries({ run: { failingDeliveries } }: { run: RunRecord }): ReactNode {
  if (!failingDeliveries) return null;
  return (
    <Notice tone="bad" title="Not delivered">
      {describeFailing(failingDeliveries)}.{' '}
      {failingDeliveries.some(({ kind }) => kind === 'webhook') && (
        <TextLink to="/settings">See the webhooks</TextLink>
      )}
    </Notice>
  );
}

interface ActionsPanelProps {
  runId: string;
  /** That of the run's latest event, since events add actions. */
  lastSeq: number;
  /** A notification can be resent only while the run waits for a person. */
  awaitsPerson: boolean;
}

export function ActionsPanel({ runId, lastSeq, awaitsPerson }: ActionsPanelProps): ReactNode {
  const { data = [], error } = useApi('GET /runs/:id/actions', {
    params: { id: runId },
    version: lastSeq,
    every: REFRESH_MS / 3,
    until: (actions) => actions.every(({ status }) => status !== 'pending'),
  });
  if (data.length === 0) return <ErrorNotice error={error} />;
  return (
    <Panel title="Actions">
      <Stack gap={18} role="list">
        {data.map((action) => (
          <ActionItem
            key={action.id}
            action={action}
            canResend={action.status !== 'skipped' && (action.kind === 'action' || awaitsPerson)}
          />
        ))}
      </Stack>
    </Panel>
  );
}

function ActionItem({ action, canResend }: { action: Action; canResend: boolean }): ReactNode {
  const { id, runId, status, request, message, response, nextAttemptAt, deliveredAt } = action;
  const resend = useAction(() =>
    client.call('POST /runs/:id/actions/:actionId/resend', { params: { id: runId, actionId: id } }),
  );
  const verb = action.trigger === 'review.reminded' ? 'Remind' : 'Notify';
  const title = message ? `${verb} ${message.to}` : `POST ${request?.url ?? ''}`;
  return (
    <Stack gap={8} role="listitem" aria-label={title}>
      <Group gap={8} wrap="nowrap">
        <Tag tone={status === 'delivered' ? 'good' : toneOf(status)}>{humanize(status)}</Tag>
        <Text fw={500} truncate flex={1} title={title}>
          {title}
        </Text>
        {canResend && (
          <ConfirmButton
            question="Send this again?"
            consequence={
              message
                ? 'The recipient gets the message again.'
                : 'It has the same Idempotency-Key and body. A receiver that does not check the key may act twice.'
            }
            confirmLabel="Send it again"
            loading={resend.isPending}
            onConfirm={() => resend.mutate()}
          >
            Resend
          </ConfirmButton>
        )}
      </Group>
      <DescriptionList
        items={[
          ['Not sent', action.skipReason],
          ['Error', action.lastError],
          ['Idempotency key', action.idempotencyKey],
          ['Subject', message?.subject],
          ['Attempts', action.attemptCount || undefined],
          ['Next attempt', nextAttemptAt && formatDateTime(nextAttemptAt)],
          ['Delivered', deliveredAt && formatDateTime(deliveredAt)],
          ['Answer', response?.statusCode],
        ]}
      />
      {request && <CodeBlock label="Request body">{formatJson(request.body)}</CodeBlock>}
      {response?.body && <CodeBlock label="Response body">{response.body}</CodeBlock>}
    </Stack>
  );
}
