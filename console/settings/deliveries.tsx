import { Drawer, Stack, Text } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { Delivery, DeliveryAttempt, Webhook } from '../../lib/records/webhook';
import { client, REFRESH_MS, useAction, useApi } from '../data/api';
import { usePaging } from '../data/url-state';
import { TextButton, WriteButton } from '../ui/buttons';
import { CodeBlock } from '../ui/code-block';
import { DataTable, Pager } from '../ui/data-table';
import { formatDateTime, formatDuration, formatJson, shortId } from '../ui/format';
import { DescriptionList, Muted, Panel, TextLink } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { Status } from '../ui/tag';

const formatAttempt = ({ error, statusCode, durationMs }: DeliveryAttempt): string =>
  `${error ?? `Answered ${statusCode}`} (${formatDuration(durationMs)})`;

export function Deliveries({ webhook: { id, url, active } }: { webhook: Webhook }): ReactNode {
  const paging = usePaging();
  const [selected, setSelected] = useState<Delivery>();
  const deliveries = useApi('GET /webhooks/:id/deliveries', {
    params: { id },
    query: paging.query,
    every: REFRESH_MS,
  });
  // Prefer the refreshed delivery, to show new attempts. If newer deliveries have pushed it off
  // the page, use the selected copy, so that the drawer stays open.
  const opened = deliveries.data?.data.find((each) => each.id === selected?.id) ?? selected;
  const resend = useAction(
    (deliveryId: string) =>
      client.call('POST /webhooks/:id/deliveries/:deliveryId/redeliver', {
        params: { id, deliveryId },
      }),
    { done: 'It is being sent again.' },
  );
  return (
    <Panel
      title={`Deliveries to ${url}`}
      aside={!active && <Muted>Switch it on to send again.</Muted>}
      flush
    >
      <Loaded query={deliveries}>
        {({ data, total }) => (
          <>
            <DataTable
              rows={data}
              keyOf={(delivery) => delivery.id}
              empty={<Empty title="Nothing has been sent yet" />}
              columns={[
                {
                  header: 'Created',
                  width: 146,
                  cell: ({ createdAt }) => formatDateTime(createdAt),
                },
                {
                  header: 'Event',
                  width: 150,
                  cell: (delivery) => (
                    <>
                      <TextButton onClick={() => setSelected(delivery)}>
                        {delivery.event}
                      </TextButton>
                      <Muted>
                        Run{' '}
                        <TextLink to={`/runs/${delivery.runId}`}>
                          {shortId(delivery.runId)}
                        </TextLink>
                      </Muted>
                    </>
                  ),
                },
                { header: 'Status', width: 116, cell: ({ status }) => <Status value={status} /> },
                {
                  header: 'Last attempt',
                  cell: ({ attempts }) =>
                    attempts.slice(-1).map((last) => (
                      <div key={last.at}>
                        <Text>{formatDateTime(last.at)}</Text>
                        <Muted lines={2}>{formatAttempt(last)}</Muted>
                      </div>
                    )),
                },
                {
                  header: 'Actions',
                  width: 120,
                  alignRight: true,
                  cell: (delivery) => (
                    <WriteButton
                      disabled={!active}
                      loading={resend.isPending && resend.variables === delivery.id}
                      onClick={() => resend.mutate(delivery.id)}
                    >
                      Send again
                    </WriteButton>
                  ),
                },
              ]}
            />
            <Pager paging={paging} total={total} />
          </>
        )}
      </Loaded>
      <Drawer opened={!!opened} onClose={() => setSelected(undefined)} title={opened?.event}>
        {opened && (
          <Stack gap={12}>
            <DescriptionList
              items={[
                ...opened.attempts.map((attempt): [string, string] => [
                  formatDateTime(attempt.at),
                  formatAttempt(attempt),
                ]),
                ['Next attempt', opened.nextAttemptAt && formatDateTime(opened.nextAttemptAt)],
              ]}
            />
            <CodeBlock label="Payload">{formatJson(opened.payload)}</CodeBlock>
          </Stack>
        )}
      </Drawer>
    </Panel>
  );
}
