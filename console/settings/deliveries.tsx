import { Drawer, Stack, Text } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { Attempt, Delivery, Webhook } from '../../lib/records/webhook';
import { at, post, REFRESH_MS, useAction, useApi } from '../data/api';
import type { PageOf } from '../data/responses';
import { usePaging } from '../data/url-state';
import { TextButton, WriteButton } from '../ui/buttons';
import { CodeBlock } from '../ui/code-block';
import { DataTable, Pager } from '../ui/data-table';
import { dateTime, duration, json, shortId } from '../ui/format';
import { Facts, Muted, Panel, TextLink } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { Status } from '../ui/tag';

const resultOf = ({ error, statusCode, durationMs }: Attempt): string =>
  `${error ?? `Answered ${statusCode}`} (${duration(durationMs)})`;

export function Deliveries({ webhook: { id, url, active } }: { webhook: Webhook }): ReactNode {
  const paging = usePaging();
  const [picked, setPicked] = useState<Delivery>();
  const deliveries = useApi<PageOf<Delivery>>(at`/webhooks/${id}/deliveries`, {
    query: paging.query,
    every: REFRESH_MS,
  });
  // The drawer follows new attempts, and stays open when newer deliveries push its own off the page.
  const opened = deliveries.data?.data.find((each) => each.id === picked?.id) ?? picked;
  const resend = useAction(
    (deliveryId: string) => post(at`/webhooks/${id}/deliveries/${deliveryId}/redeliver`),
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
                { header: 'Created', width: 146, cell: ({ createdAt }) => dateTime(createdAt) },
                {
                  header: 'Event',
                  width: 150,
                  cell: (delivery) => (
                    <>
                      <TextButton onClick={() => setPicked(delivery)}>{delivery.event}</TextButton>
                      <Muted>
                        Run{' '}
                        <TextLink to={`/runs/${delivery.runId}`}>
                          {shortId(delivery.runId)}
                        </TextLink>
                      </Muted>
                    </>
                  ),
                },
                { header: 'Status', width: 116, cell: ({ status }) => <Status of={status} /> },
                {
                  header: 'Last attempt',
                  cell: ({ attempts }) =>
                    attempts.slice(-1).map((last) => (
                      <div key={last.at}>
                        <Text>{dateTime(last.at)}</Text>
                        <Muted lines={2}>{resultOf(last)}</Muted>
                      </div>
                    )),
                },
                {
                  header: 'Actions',
                  width: 120,
                  right: true,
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
      <Drawer opened={!!opened} onClose={() => setPicked(undefined)} title={opened?.event}>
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
