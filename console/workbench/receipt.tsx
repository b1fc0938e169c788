import { Button, Group, Stack, Text } from '@mantine/core';
import { Download } from 'lucide-react';
import type { ReactNode } from 'react';
import { ApiError } from '../../lib/client';
import type { RunRecord } from '../../lib/run/record';
import { client, download, useAction, useApi } from '../data/api';
import { CodeBlock } from '../ui/code-block';
import { formatDateTime, humanize } from '../ui/format';
import { DescriptionList, Muted } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';

export function ReceiptView({ run }: { run: RunRecord }): ReactNode {
  const { id, status } = run;
  if (status !== 'completed')
    return (
      <Empty title="No receipt">A run is signed and sealed when it reaches its decision.</Empty>
    );

  return (
    <Stack gap={12}>
      <RuntimeReceipt run={run} />
      <CaseSeal id={id} />
      <Muted>This page checks no signature. To check them, export the run, then:</Muted>
      <CodeBlock label="Command to verify">{`npx convene runs verify run-${id}.json`}</CodeBlock>
    </Stack>
  );
}

function CaseSeal({ id }: { id: string }): ReactNode {
  const seal = useApi('GET /runs/:id/seal', { params: { id } });
  if (seal.error instanceof ApiError && seal.error.status === 404)
    return <Muted>The case is not sealed, because Convene 0.1.0 started this run.</Muted>;

  return (
    <Loaded query={seal}>
      {({ sealedAt }) => (
        <Text size="sm">
          The case is sealed. On {formatDateTime(sealedAt)}, Convene signed its inputs, definition,
          answers, ballots, model calls, review and decision.
        </Text>
      )}
    </Loaded>
  );
}

function RuntimeReceipt({ run: { id, metadata } }: { run: RunRecord }): ReactNode {
  const hasReceipt = metadata.modeName.startsWith('macp.mode.');
  const receipt = useApi('GET /runs/:id/receipt', { params: { id }, enabled: hasReceipt });
  const save = useAction(() =>
    download(`receipt-${id}.json`, client.callRaw('GET /runs/:id/receipt', { params: { id } })),
  );
  if (!hasReceipt)
    return <Muted>The runtime signs a receipt only for a run in a standard mode.</Muted>;

  return (
    <Loaded query={receipt}>
      {({ commitment, commitment_hash, issuer, issued_at, attestations }) => (
        <Stack gap={12}>
          <DescriptionList
            items={[
              ['Decision', humanize(commitment.action)],
              ['Policy', commitment.policy_version],
              ['Issuer', issuer],
              ['Issued', formatDateTime(issued_at)],
              ['Signed', attestations.some(({ jws }) => jws) ? 'Yes' : 'No'],
              ['Commitment hash', commitment_hash],
            ]}
          />
          <Group>
            <Button leftSection={<Download />} onClick={() => save.mutate()}>
              Download receipt
            </Button>
          </Group>
        </Stack>
      )}
    </Loaded>
  );
}
