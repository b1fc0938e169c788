import { Anchor, Drawer, Stack } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { Attempt, Delivery, Webhook } from '../../lib/webhooks/webhook';
import type { PageOf } from '../data/answers';
import { at, post, REFRESH_MS, useAction, useApi } from '../data/api';
import { usePaging } from '../data/url-state';
import { CodeBlock, WriteButton } from '../ui/controls';
import { DataTable, Pager } from '../ui/data-table';
import { dateTime, duration, json, shortId } from '../ui/format';
import { Facts, Muted, Panel, TextLink } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { Status } from '../ui/tag';

const resultOf = ({ error, statusCode, durationMs }: Attempt): string =>
  `${error ?? `Answered ${statusCode}`} (${duration(durationMs)})`;

export function Deliveries({ webhook: { id, url } }: { webhook: Webhook }): ReactNode {
  const paging = usePaging();
  const [opened, setOpened] = useState<Delivery>();
  const deliveries = useApi<PageOf<Delivery>>(at`/webhooks/${id}/deliveries`, {
    query: paging.query,
    every: REFRESH_MS,
  });
  const resend = useAction(
    (deliveryId: string) => post(at`/webhooks/${id}/deliveries/${deliveryId}/redeliver`),
    { done: 'It is being sent again.' },
  );
  return (
    <Panel title={`Deliveries to ${url}`} flush>
      <Loaded query={deliveries}>
        {({ data, total }) => (
          <>
            <DataTable
              rows={data}
              empty={<Empty title="Nothing has been sent yet" />}
              columns={[
                { header: 'Time', width: 146, cell: ({ createdAt }) => dateTime(createdAt) },
                {
                  header: 'Event',
                  width: 160,
                  cell: (delivery) => (
                    <Anchor
                      component="button"
                      fw={500}
                      ta="left"
                      onClick={() => setOpened(delivery)}
                    >
                      {delivery.event}
                    </Anchor>
                  ),
                },
                {
                  header: 'Run',
                  width: 100,
                  cell: ({ runId }) => <TextLink to={`/runs/${runId}`}>{shortId(runId)}</TextLink>,
                },
                { header: 'Status', width: 116, cell: ({ status }) => <Status of={status} /> },
                {
                  header: 'Last attempt',
                  cell: ({ attempts }) => (
                    <Muted lines={2}>{attempts.slice(-1).map(resultOf)}</Muted>
                  ),
                },
                {
                  header: 'Actions',
                  width: 120,
                  right: true,
                  cell: (delivery) => (
                    <WriteButton onClick={() => resend.mutate(delivery.id)}>Send again</WriteButton>
                  ),
                },
              ]}
            />
            <Pager paging={paging} total={total} />
          </>
        )}
      </Loaded>
      <Drawer opened={!!opened} onClose={() => setOpened(undefined)} title={opened?.event}>
        {opened && (
          <Stack gap={12}>
            <Facts
              of={[
                ...opened.attempts.map((attempt): [string, string] => [
                  dateTime(attempt.at),
                  resultOf(attempt),
                ]),
                ['Next attempt', opened.nextAttemptAt && dateTime(opened.nextAttemptAt)],
              ]}
            />
            <CodeBlock label="Payload">{json(opened.payload)}</CodeBlock>
          </Stack>
        )}
      </Drawer>
    </Panel>
  );
}
