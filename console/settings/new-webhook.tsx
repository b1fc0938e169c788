import { Group, TagsInput, TextInput } from '@mantine/core';
import { useInputState } from '@mantine/hooks';
import { useState, type ReactNode } from 'react';
import { client, useAction } from '../data/api';
import { WriteButton } from '../ui/buttons';
import { fieldErrors, Form } from '../ui/form';
import { ErrorNotice } from '../ui/states';

const SUGGESTED_EVENTS = [
  'run.completed',
  'run.failed',
  'run.cancelled',
  'decision.finalized',
  'approval.requested',
  'policy.denied',
];

export function NewWebhook({ onDone }: { onDone: () => void }): ReactNode {
  const [url, setUrl] = useInputState('');
  const [secret, setSecret] = useInputState('');
  const [events, setEvents] = useState<string[]>([]);
  const add = useAction(
    () => client.call('POST /webhooks', { body: { url: url.trim(), secret, events } }),
    {
      done: 'The webhook was added.',
      onDone,
      showsError: true,
    },
  );
  const errors = fieldErrors(add.error);
  return (
    <Form onSubmit={add.mutate}>
      <TextInput
        label="Address"
        placeholder="https://example.com/hooks/convene"
        data-autofocus
        value={url}
        onChange={setUrl}
        error={errors.get('url')}
      />
      <TextInput
        type="password"
        autoComplete="new-password"
        label="Secret"
        description="Signs each delivery. It is never shown again."
        value={secret}
        onChange={setSecret}
        error={errors.get('secret')}
      />
      <TagsInput
        label="Events"
        description="Left empty: the run lifecycle and approvals."
        data={SUGGESTED_EVENTS}
        value={events}
        onChange={setEvents}
      />
      {!errors.has('url') && !errors.has('secret') && <ErrorNotice error={add.error} />}
      <Group justify="flex-end">
        <WriteButton type="submit" variant="filled" loading={add.isPending}>
          Add
        </WriteButton>
      </Group>
    </Form>
  );
}
