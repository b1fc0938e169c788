import { Button, Text } from '@mantine/core';
import { notifications } from '@mantine/notifications';
import type { ReactNode } from 'react';
import { useNavigate } from 'react-router';
import type { RunRecord } from '../../lib/run/record';
import { isRetryable, isTerminal } from '../../lib/run/status';
import { client, download, post, useAction } from '../data/api';
import type { RunResults } from '../data/responses';
import { ConfirmButton, WriteButton } from '../ui/buttons';
import { counted } from '../ui/format';

const APPLIES = {
  // Or selecting all after a retry would have the same cases decided twice.
  retry: ({ status, metadata }: RunRecord) => isRetryable(status) && !metadata.retriedBy,
  cancel: ({ status }: RunRecord) => !isTerminal(status),
  archive: ({ archivedAt }: RunRecord) => !archivedAt,
  delete: ({ status }: RunRecord) => isTerminal(status),
};

type Verb = keyof typeof APPLIES;

/** Each action takes those of the selected runs that it applies to. */
export function SelectionActions({
  runs,
  onDone,
}: {
  runs: RunRecord[];
  onDone: () => void;
}): ReactNode {
  const navigate = useNavigate();
  const idsFor = (verb: Verb): string[] => runs.filter(APPLIES[verb]).map(({ id }) => id);
  const act = useAction(
    (verb: Verb) => post<RunResults>(`/runs/batch/${verb}`, { runIds: idsFor(verb) }),
    {
      onDone(results) {
        announce(results);
        onDone();
      },
    },
  );
  const save = useAction(() =>
    download(
      'runs.json',
      client.send('POST', '/runs/batch/export', { body: { runIds: runs.map(({ id }) => id) } }),
    ),
  );
  const stateOf = (verb: Verb) => ({
    disabled: idsFor(verb).length === 0,
    loading: act.isPending && act.variables === verb,
  });

  return (
    <>
      <Text c="dimmed">{runs.length} selected</Text>
      <Button
        disabled={runs.length !== 2}
        onClick={() => void navigate(`/runs/compare?left=${runs[1]?.id}&right=${runs[0]?.id}`)}
      >
        Compare
      </Button>
      <Button loading={save.isPending} onClick={() => save.mutate()}>
        Export
      </Button>
      <WriteButton {...stateOf('retry')} onClick={() => act.mutate('retry')}>
        Retry
      </WriteButton>
      <WriteButton {...stateOf('archive')} onClick={() => act.mutate('archive')}>
        Archive
      </WriteButton>
      <ConfirmButton
        {...stateOf('cancel')}
        question={`Cancel ${counted(idsFor('cancel').length, 'active run')}?`}
        consequence="Their agents stop and their sessions close without a decision."
        verb="Cancel the runs"
        onConfirm={() => act.mutate('cancel')}
      >
        Cancel
      </ConfirmButton>
      <ConfirmButton
        {...stateOf('delete')}
        question={`Delete ${counted(idsFor('delete').length, 'ended run')}?`}
        consequence="Their events, artifacts and receipts are removed for good."
        verb="Delete the runs"
        onConfirm={() => act.mutate('delete')}
      >
        Delete
      </ConfirmButton>
    </>
  );
}

function announce(results: RunResults): void {
  const failed = results.filter(({ status }) => status === 'failed');
  const done = results.filter(({ status }) => status !== 'failed');
  if (done[0]) notifications.show({ message: `${counted(done.length, 'run')} ${done[0].status}.` });
  if (failed[0]) {
    notifications.show({
      color: 'red',
      title: `Refused for ${counted(failed.length, 'run')}`,
      message: failed[0].error,
      autoClose: false,
    });
  }
}
