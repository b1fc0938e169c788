import { Text } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { ModelCall } from '../../lib/client';
import type { RunEvent } from '../../lib/run/event';
import type { RunRecord } from '../../lib/run/record';
import { useApi } from '../data/api';
import { usePaging } from '../data/url-state';
import { TextButton } from '../ui/buttons';
import { DataTable, Pager, type Column } from '../ui/data-table';
import { formatDuration, formatNumber, NONE, pluralize } from '../ui/format';
import { Muted } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { CallResult, formatCallCost, ModelCallDrawer } from './model-call-drawer';

const FIGURES: Column<ModelCall>[] = [
  {
    header: 'Result',
    width: 116,
    cell: (call) => (
      <>
        <CallResult call={call} />
        {!call.reused && <Muted>{pluralize(call.attemptCount, 'attempt')}</Muted>}
      </>
    ),
  },
  { header: 'Time', width: 84, alignRight: true, cell: (call) => formatDuration(call.durationMs) },
  {
    header: 'Tokens',
    width: 84,
    alignRight: true,
    cell: ({ usage }) => (usage ? formatNumber(usage.inputTokens + usage.outputTokens) : NONE),
  },
  { header: 'Cost', width: 108, alignRight: true, cell: (call) => formatCallCost(call.costUsd) },
];

/** The calls that the gateway recorded. A call's request and reply are loaded when it is opened. */
export function ModelCalls({ run, events }: { run: RunRecord; events: RunEvent[] }): ReactNode {
  const paging = usePaging();
  const [openedId, setOpenedId] = useState<string>();
  const lastCallEvent = events.findLast(({ type }) => type.startsWith('llm.call.'));
  const query = useApi('GET /runs/:id/model-calls', {
    params: { id: run.id },
    query: { ...paging.query, includeContent: false },
    version: [run.status, lastCallEvent?.seq],
  });
  const seatColumn: Column<ModelCall> = {
    header: 'Seat and model',
    cell: ({ id, seat, model }) => (
      <>
        <TextButton maw="100%" display="block" truncate onClick={() => setOpenedId(id)}>
          {seat}
        </TextButton>
        <Text size="xs" c="dimmed" truncate title={model}>
          {model}
        </Text>
      </>
    ),
  };

  return (
    <Loaded query={query}>
      {({ data, total, offset }) => {
        const index = data.findIndex(({ id }) => id === openedId);
        return (
          <>
            <DataTable
              rows={data}
              columns={[seatColumn, ...FIGURES]}
              keyOf={({ id }) => id}
              empty={
                <Empty title="No model calls">
                  A call through the gateway is listed here once it has ended. Usage that an agent
                  reports itself is among the events.
                </Empty>
              }
            />
            <Pager paging={paging} total={total} />
            <ModelCallDrawer
              runId={run.id}
              call={data[index]}
              offset={offset + index}
              onClose={() => setOpenedId(undefined)}
            />
          </>
        );
      }}
    </Loaded>
  );
}
