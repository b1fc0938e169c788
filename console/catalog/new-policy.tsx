import { Group, NativeSelect, TextInput } from '@mantine/core';
import { useInputState } from '@mantine/hooks';
import type { ReactNode } from 'react';
import { client, useAction, useApi } from '../data/api';
import { WriteButton } from '../ui/buttons';
import { Form, JsonField, parseObject } from '../ui/form';
import { formatMode } from '../ui/format';
import { EXAMPLE_RULES } from '../ui/policy-rules';
import { ErrorNotice } from '../ui/states';

export function NewPolicy({ onDone }: { onDone: () => void }): ReactNode {
  const modes = useApi('GET /runtime/modes').data ?? [];
  const [policyId, setPolicyId] = useInputState('');
  const [description, setDescription] = useInputState('');
  const [mode, setMode] = useInputState('macp.mode.decision.v1');
  const [text, setText] = useInputState(EXAMPLE_RULES);
  const { value: rules, problem } = parseObject(text);
  const register = useAction(
    () =>
      client.call('POST /runtime/policies', {
        body: { policyId, description, mode, rules: rules!, schemaVersion: 3 },
      }),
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
          label: formatMode(value),
        }))}
        value={mode}
        onChange={setMode}
      />
      <JsonField label="Rules" rows={10} value={text} onChange={setText} error={problem} />
      <ErrorNotice error={register.error} />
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
