import { Drawer, Modal, Stack, Text } from '@mantine/core';
import { useDisclosure } from '@mantine/hooks';
import type { ReactNode } from 'react';
import { client, useAction, useApi } from '../data/api';
import { useUrlState } from '../data/url-state';
import { ConfirmButton, TextButton, WriteButton } from '../ui/buttons';
import { CodeBlock } from '../ui/code-block';
import { DataTable } from '../ui/data-table';
import { humanize, formatJson, formatMode } from '../ui/format';
import { DescriptionList, Muted, Page, Panel } from '../ui/layout';
import { formatRules } from '../ui/policy-rules';
import { Loaded } from '../ui/states';
import { Tag } from '../ui/tag';
import { NewPolicy } from './new-policy';

export function Component(): ReactNode {
  const [{ policy: openId }, change] = useUrlState('policy');
  const [isRegistering, { open, close }] = useDisclosure();
  const policies = useApi('GET /runtime/policies');
  const opened = policies.data?.find(({ policyId }) => policyId === openId);
  const remove = useAction(
    (policyId: string) =>
      client.call('DELETE /runtime/policies/:policyId', { params: { policyId } }),
    {
      done: 'The policy was removed.',
    },
  );

  return (
    <Page
      title="Policies"
      description="The rules that the runtime holds each Commitment to."
      actions={
        <WriteButton variant="filled" onClick={open}>
          Register a policy
        </WriteButton>
      }
    >
      <Loaded query={policies}>
        {(all) => (
          <Panel flush>
            <DataTable
              rows={all}
              keyOf={({ policyId }) => policyId}
              columns={[
                {
                  header: 'Policy',
                  cell: ({ policyId, description }) => (
                    <>
                      <TextButton onClick={() => change({ policy: policyId })}>
                        {policyId}
                      </TextButton>
                      <Muted lines={2}>{description}</Muted>
                    </>
                  ),
                },
                { header: 'Mode', width: 110, cell: ({ mode }) => formatMode(mode) },
                { header: 'Voting', width: 180, cell: ({ rules }) => formatRules(rules)[0]?.[1] },
                {
                  header: 'Source',
                  width: 100,
                  cell: ({ source }) => <Tag>{humanize(source)}</Tag>,
                },
                {
                  header: 'Actions',
                  width: 110,
                  alignRight: true,
                  cell: ({ policyId, source }) =>
                    (source === 'api' || source === 'runtime') && (
                      <ConfirmButton
                        question={`Remove ${policyId}?`}
                        consequence="New runs that name it will fail. Open sessions keep its rules."
                        confirmLabel="Remove the policy"
                        onConfirm={() => remove.mutate(policyId)}
                      >
                        Remove
                      </ConfirmButton>
                    ),
                },
              ]}
            />
          </Panel>
        )}
      </Loaded>
      <Drawer
        opened={!!opened}
        onClose={() => change({ policy: undefined })}
        title={opened?.policyId}
      >
        {opened && (
          <Stack gap={12}>
            <Text>{opened.description}</Text>
            <DescriptionList
              items={[
                ['Mode', opened.mode],
                ['Schema version', opened.schemaVersion],
                ...formatRules(opened.rules),
              ]}
            />
            <CodeBlock label="Rules">{formatJson(opened.rules)}</CodeBlock>
          </Stack>
        )}
      </Drawer>
      <Modal opened={isRegistering} onClose={close} title="Register a policy" size="lg">
        <NewPolicy onDone={close} />
      </Modal>
    </Page>
  );
}
