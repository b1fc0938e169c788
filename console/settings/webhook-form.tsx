import { Checkbox, Group, NativeSelect, TagsInput, TextInput } from '@mantine/core';
import { useInputState } from '@mantine/hooks';
import { useState, type ReactNode } from 'react';
import type { Webhook } from '../../lib/records/webhook';
import { client, useAction, useApi } from '../data/api';
import { WriteButton } from '../ui/buttons';
import { fieldErrors, Form } from '../ui/form';
import { ErrorNotice } from '../ui/states';

const SUGGESTED_EVENTS = [
  'run.completed',
  'run.failed',
  'run.cancelled',
  'decision.finalized',
  'approval.requested',
  'review.requested',
  'review.reminded',
  'review.answered',
  'review.timed_out',
  'policy.denied',
];

const MODE_OPTIONS = [
  { value: 'both', label: 'Live and sandbox runs' },
  { value: 'live', label: 'Live runs only' },
  { value: 'sandbox', label: 'Sandbox runs only' },
];

interface WebhookFormProps {
  /** The webhook to change. Default: a new one is added. */
  saved?: Webhook;
  onDone: () => void;
}

export function WebhookForm({ saved, onDone }: WebhookFormProps): ReactNode {
  const [url, setUrl] = useInputState(saved?.url ?? '');
  const [secret, setSecret] = useInputState('');
  const [events, setEvents] = useState(saved?.events ?? []);
  const [scenarios, setScenarios] = useState(saved?.scenarios ?? []);
  const [modes, setModes] = useState(saved?.modes ?? []);
  const [trials, setTrials] = useInputState(saved?.trials ?? false);
  const catalog = useApi('GET /scenarios').data ?? [];

  const settings = { url: url.trim(), events, scenarios, modes, trials };
  const save = useAction(
    () =>
      saved
        ? client.call('PATCH /webhooks/:id', {
            params: { id: saved.id },
            body: { ...settings, secret: secret || undefined },
          })
        : client.call('POST /webhooks', { body: { ...settings, secret } }),
    {
      done: saved ? 'The webhook was changed.' : 'The webhook was added.',
      onDone,
      showsError: true,
    },
  );
  const errors = fieldErrors(save.error);
  return (
    <Form onSubmit={save.mutate}>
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
        placeholder={saved && 'Unchanged'}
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
      <TagsInput
        label="Scenarios"
        description="Left empty: all. Add @version to take only that version."
        data={catalog.map(({ packSlug, scenario }) => `${packSlug}/${scenario}`)}
        value={scenarios}
        onChange={setScenarios}
      />
      <NativeSelect
        label="Run modes"
        data={MODE_OPTIONS}
        value={modes.length === 1 ? modes[0] : 'both'}
        onChange={({ target: { value } }) =>
          setModes(value === 'live' || value === 'sandbox' ? [value] : [])
        }
      />
      <Checkbox
        label="Also send trials"
        description="Trials are the rows of backtests, which run in sandbox mode. Leave this off for a receiver that acts on decisions."
        checked={trials}
        onChange={setTrials}
      />
      {!errors.has('url') && !errors.has('secret') && <ErrorNotice error={save.error} />}
      <Group justify="flex-end">
        <WriteButton type="submit" variant="filled" loading={save.isPending}>
          {saved ? 'Save changes' : 'Add'}
        </WriteButton>
      </Group>
    </Form>
  );
}
