import {
  Anchor,
  Drawer,
  Group,
  Modal,
  NativeSelect,
  Stack,
  Text,
  Textarea,
  TextInput,
} from '@mantine/core';
import { useDisclosure, useInputState } from '@mantine/hooks';
import type { ReactNode } from 'react';
import type { Mode, Policy } from '../data/answers';
import { at, client, post, useAction, useApi } from '../data/api';
import { useUrlState } from '../data/url-state';
import { CodeBlock, ConfirmButton, WriteButton } from '../ui/controls';
import { DataTable } from '../ui/data-table';
import { Form, parseObject } from '../ui/form';
import { inWords, json, modeInWords } from '../ui/format';
import { Facts, Muted, Page, Panel } from '../ui/layout';
import { EXAMPLE_RULES, rulesInWords } from '../ui/policy-rules';
import { Failure, Loaded } from '../ui/states';
import { Tag } from '../ui/tag';

export function Component(): ReactNode {
  const [{ policy: openId }, change] = useUrlState('policy');
  const [isRegistering, { open, close }] = useDisclosure();
  const policies = useApi<Policy[]>('/runtime/policies');
  const opened = policies.data?.find(({ policyId }) => policyId === openId);
  const remove = useAction((id: string) => client.request('DELETE', at`/runtime/policies/${id}`), {
    done: 'The policy was removed.',
  });

  return (
    <Page
      title="Policies"
      about="The rules that the runtime holds each Commitment to."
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
                      <Anchor
                        component="button"
                        fw={500}
                        ta="left"
                        onClick={() => change({ policy: policyId })}
                      >
                        {policyId}
                      </Anchor>
                      <Muted lines={2}>{description}</Muted>
                    </>
                  ),
                },
                { header: 'Mode', width: 110, cell: ({ mode }) => modeInWords(mode) },
                { header: 'Voting', width: 180, cell: ({ rules }) => rulesInWords(rules)[0]?.[1] },
                {
                  header: 'Source',
                  width: 100,
                  cell: ({ source }) => <Tag>{inWords(source)}</Tag>,
                },
                {
                  header: 'Actions',
                  width: 110,
                  right: true,
                  cell: ({ policyId, source }) =>
                    (source === 'api' || source === 'runtime') && (
                      <ConfirmButton
                        question={`Remove ${policyId}?`}
                        consequence="New runs that name it will fail. Open sessions keep its rules."
                        verb="Remove the policy"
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
            <Facts
              of={[
                ['Mode', opened.mode],
                ['Schema version', opened.schemaVersion],
                ...rulesInWords(opened.rules),
              ]}
            />
            <CodeBlock label="Rules">{json(opened.rules)}</CodeBlock>
          </Stack>
        )}
      </Drawer>
      <Modal opened={isRegistering} onClose={close} title="Register a policy" size="lg">
        <Registration onDone={close} />
      </Modal>
    </Page>
  );
}

function Registration({ onDone }: { onDone: () => void }): ReactNode {
  const modes = useApi<Mode[]>('/runtime/modes').data ?? [];
  const [policyId, setPolicyId] = useInputState('');
  const [description, setDescription] = useInputState('');
  const [mode, setMode] = useInputState('macp.mode.decision.v1');
  const [text, setText] = useInputState(EXAMPLE_RULES);
  const { value: rules, problem } = parseObject(text);
  const register = useAction(
    () => post('/runtime/policies', { policyId, description, mode, rules, schemaVersion: 3 }),
    { done: 'The policy was registered.', onDone, showsError: true },
  );
  return (
    <Form onSubmit={register.mutate}>
      <TextInput
        label="Name"
        placeholder="policy.team.strict"
        data-autofocus
        value={policyId}
        onChange={setPolicyId}
      />
      <TextInput label="Description" value={description} onChange={setDescription} />
      <NativeSelect
        label="Mode"
        data={[...modes.map((each) => each.mode), '*'].map((value) => ({
          value,
          label: modeInWords(value),
        }))}
        value={mode}
        onChange={setMode}
      />
      <Textarea
        label="Rules"
        className="json-field"
        rows={10}
        resize="vertical"
        value={text}
        onChange={setText}
        error={problem}
      />
      <Failure error={register.error} />
      <Group justify="flex-end">
        <WriteButton
          type="submit"
          variant="filled"
          disabled={!rules || !policyId.trim()}
          loading={register.isPending}
        >
          Register
        </WriteButton>
      </Group>
    </Form>
  );
}
