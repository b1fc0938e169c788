import { Button, Group, Modal, Stack, Switch, Text } from '@mantine/core';
import { useDisclosure } from '@mantine/hooks';
import { useState, type ReactNode } from 'react';
import type { Webhook } from '../../lib/records/webhook';
import { client, REFRESH_MS, useAction, useApi } from '../data/api';
import { useCanWrite } from '../data/session';
import { useUrlState } from '../data/url-state';
import { ConfirmButton, WriteButton } from '../ui/buttons';
import { DataTable } from '../ui/data-table';
import { formatNumber } from '../ui/format';
import { Muted, Panel } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { Deliveries } from './deliveries';
import { WebhookForm } from './webhook-form';

export function Webhooks(): ReactNode {
  const canWrite = useCanWrite();
  const [{ webhook: openId }, change] = useUrlState('webhook');
  const [isAdding, { open, close }] = useDisclosure();
  const [edited, setEdited] = useState<Webhook>();
  const stopEditing = (): void => setEdited(undefined);
  const webhooks = useApi('GET /webhooks', { every: REFRESH_MS });
  const opened = webhooks.data?.find(({ id }) => id === openId);
  const toggle = useAction(({ id, active }: Webhook) =>
    client.call('PATCH /webhooks/:id', { params: { id }, body: { active: !active } }),
  );
  const remove = useAction(
    (id: string) => client.call('DELETE /webhooks/:id', { params: { id } }),
    {
      done: 'The webhook was deleted.',
      onDone: () => change({ webhook: undefined }),
    },
  );

  return (
    <Stack gap={12}>
      <Panel
        title="Endpoints"
        aside={
          <WriteButton variant="filled" onClick={open}>
            Add a webhook
          </WriteButton>
        }
        flush
      >
        <Loaded query={webhooks}>
          {(all) => (
            <DataTable
              rows={all}
              keyOf={({ id }) => id}
              empty={
                <Empty title="No webhooks yet">
                  A webhook gets a signed POST when a run starts, ends or waits for a person.
                </Empty>
              }
              columns={[
                {
                  header: 'On',
                  width: 70,
                  cell: (hook) => (
                    <Switch
                      aria-label={`Deliver to ${hook.url}`}
                      checked={hook.active}
                      disabled={!canWrite}
                      onChange={() => toggle.mutate(hook)}
                    />
                  ),
                },
                {
                  header: 'Address',
                  cell: (hook) => (
                    <>
                      <Text fw={500} truncate>
                        {hook.url}
                      </Text>
                      <Muted lines={1}>
                        {hook.events.join(', ') || 'Run lifecycle and approvals'}
                      </Muted>
                      <Muted lines={1}>{formatRunFilter(hook)}</Muted>
                    </>
                  ),
                },
                {
                  header: 'Delivered',
                  width: 100,
                  alignRight: true,
                  cell: ({ deliveryStats }) => formatNumber(deliveryStats.succeeded),
                },
                {
                  header: 'Failed',
                  width: 80,
                  alignRight: true,
                  cell: ({ deliveryStats }) => formatNumber(deliveryStats.failed),
                },
                {
                  header: 'Actions',
                  width: 250,
                  alignRight: true,
                  cell: (hook) => (
                    <Group gap={6} justify="flex-end">
                      <Button onClick={() => change({ webhook: hook.id })}>Deliveries</Button>
                      <WriteButton onClick={() => setEdited(hook)}>Edit</WriteButton>
                      <ConfirmButton
                        question="Delete this webhook?"
                        consequence="Its delivery log goes with it."
                        confirmLabel="Delete the webhook"
                        onConfirm={() => remove.mutate(hook.id)}
                      >
                        Delete
                      </ConfirmButton>
                    </Group>
                  ),
                },
              ]}
            />
          )}
        </Loaded>
      </Panel>
      {opened && <Deliveries key={opened.id} webhook={opened} />}
      <Modal opened={isAdding} onClose={close} title="Add a webhook">
        <WebhookForm onDone={close} />
      </Modal>
      <Modal opened={!!edited} onClose={stopEditing} title="Edit the webhook">
        {edited && <WebhookForm saved={edited} onDone={stopEditing} />}
      </Modal>
    </Stack>
  );
}

function formatRunFilter({ scenarios, modes, trials }: Webhook): string {
  return [
    modes.length === 1 ? `Only ${modes[0]} runs` : 'Live and sandbox runs',
    trials ? 'with trials' : 'no trials',
    scenarios.join(', ') || 'all scenarios',
  ].join(' · ');
}
