import { Button, Group, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { RunRecord } from '../../lib/run/record';
import { client, useAction } from '../data/api';
import { Form } from '../ui/form';
import { formatJson } from '../ui/format';
import { Muted } from '../ui/layout';
import { Empty, ErrorNotice, Notice } from '../ui/states';
import { useCandidate } from './candidate';

const VERDICTS = {
  stands: { tone: 'good', title: 'The decision would have stood' },
  refused: { tone: 'bad', title: 'The decision would have been refused' },
  not_replayable: { tone: 'warn', title: 'This run cannot be replayed' },
} as const;

export function RunWhatIf({ run }: { run: RunRecord }): ReactNode {
  const [candidate, fields] = useCandidate(run.metadata.modeName);
  const replay = useAction(
    (body: typeof candidate) =>
      client.call('POST /runs/:id/what-if', { params: { id: run.id }, body }),
    {
      showsError: true,
    },
  );
  if (run.status !== 'completed')
    return (
      <Empty title="No decision to test">
        Another policy can be tried on a run that has completed.
      </Empty>
    );

  const isCurrent = formatJson(replay.variables) === formatJson(candidate);
  return (
    <Form onSubmit={() => replay.mutate(candidate)}>
      {fields}
      <Group gap={12} wrap="nowrap">
        <Button
          type="submit"
          variant="filled"
          flex="none"
          disabled={!candidate}
          loading={replay.isPending}
        >
          Try this policy
        </Button>
        <Muted>The recorded messages are judged again. No agent runs.</Muted>
      </Group>
      {isCurrent && <ErrorNotice error={replay.error} />}
      {isCurrent && replay.data && (
        <Notice {...VERDICTS[replay.data.verdict]}>
          {replay.data.explanation && (
            <Text fw={500} inherit>
              {replay.data.explanation}
            </Text>
          )}
          {replay.data.reasons.join('\n') ||
            'The runtime accepts the same Commitment under this policy.'}
        </Notice>
      )}
    </Form>
  );
}
