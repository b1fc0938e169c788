import { Button, Group, Stack } from '@mantine/core';
import { Download } from 'lucide-react';
import type { ReactNode } from 'react';
import type { RunRecord } from '../../lib/run/record';
import { client, download, useAction, useApi } from '../data/api';
import { CodeBlock } from '../ui/code-block';
import { formatDateTime, humanize } from '../ui/format';
import { DescriptionList, Muted } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';

export function ReceiptView({ run: { id, status, metadata } }: { run: RunRecord }): ReactNode {
  const hasReceipt = status === 'completed' && metadata.modeName.startsWith('macp.mode.');
  const receipt = useApi('GET /runs/:id/receipt', { params: { id }, enabled: hasReceipt });
  const save = useAction(() =>
    download(`receipt-${id}.json`, client.callRaw('GET /runs/:id/receipt', { params: { id } })),
  );
  if (!hasReceipt)
    return (
      <Empty title="No receipt">
        The runtime signs one when a run in a standard mode reaches its decision.
      </Empty>
    );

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
          <Muted>This page does not check the signature. To check it, export the run, then:</Muted>
          <CodeBlock label="Command to verify">{`npx convene runs verify run-${id}.json`}</CodeBlock>
        </Stack>
      )}
    </Loaded>
  );
}
