import { Button, Text } from '@mantine/core';
import { notifications } from '@mantine/notifications';
import { useState, type ReactNode } from 'react';
import { useNavigate } from 'react-router';
import type { ResponseOf } from '../../api/route-types';
import type { RunRecord } from '../../lib/run/record';
import { isRetryable, isTerminal } from '../../lib/run/status';
import { client, download, useAction } from '../data/api';
import { ConfirmButton, WriteButton } from '../ui/buttons';
import { pluralize } from '../ui/format';
import { FreshCheckbox } from '../ui/fresh-checkbox';

const APPLIES_TO = {
  // Skips runs that were already retried, or "select all" would run the same cases twice.
  retry: ({ status, metadata }: RunRecord) => isRetryable(status) && !metadata.retriedBy,
  cancel: ({ status }: RunRecord) => !isTerminal(status),
  archive: ({ archivedAt }: RunRecord) => !archivedAt,
  delete: ({ status }: RunRecord) => isTerminal(status),
};

type BulkAction = keyof typeof APPLIES_TO;

/** Bulk actions. Each action skips the selected runs that it does not apply to. */
export function SelectionActions({
  runs,
  onDone,
}: {
  runs: RunRecord[];
  onDone: () => void;
}): ReactNode {
  const navigate = useNavigate();
  const [fresh, setFresh] = useState(false);
  const idsFor = (action: BulkAction): string[] =>
    runs.filter(APPLIES_TO[action]).map(({ id }) => id);
  const bulkAction = useAction(
    (action: BulkAction) =>
      action === 'retry'
        ? client.call('POST /runs/batch/retry', { body: { runIds: idsFor(action), fresh } })
        : client.call(`POST /runs/batch/${action}`, { body: { runIds: idsFor(action) } }),
    {
      onDone(results) {
        notifyResults(results);
        onDone();
      },
    },
  );
  const save = useAction(() =>
    download(
      'runs.json',
      client.callRaw('POST /runs/batch/export', { body: { runIds: runs.map(({ id }) => id) } }),
    ),
  );
  const buttonProps = (action: BulkAction) => ({
    disabled: idsFor(action).length === 0,
    loading: bulkAction.isPending && bulkAction.variables === action,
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
      <WriteButton {...buttonProps('retry')} onClick={() => bulkAction.mutate('retry')}>
        Retry
      </WriteButton>
      <FreshCheckbox checked={fresh} onChange={setFresh} disabled={idsFor('retry').length === 0} />
      <WriteButton {...buttonProps('archive')} onClick={() => bulkAction.mutate('archive')}>
        Archive
      </WriteButton>
      <ConfirmButton
        {...buttonProps('cancel')}
        question={`Cancel ${pluralize(idsFor('cancel').length, 'active run')}?`}
        consequence="Their agents stop and their sessions close without a decision."
        confirmLabel="Cancel the runs"
        onConfirm={() => bulkAction.mutate('cancel')}
      >
        Cancel
      </ConfirmButton>
      <ConfirmButton
        {...buttonProps('delete')}
        question={`Delete ${pluralize(idsFor('delete').length, 'ended run')}?`}
        consequence="Their events, artifacts and receipts are removed for good."
        confirmLabel="Delete the runs"
        onConfirm={() => bulkAction.mutate('delete')}
      >
        Delete
      </ConfirmButton>
    </>
  );
}

function notifyResults(results: ResponseOf<`POST /runs/batch/${BulkAction}`>): void {
  const failed = results.filter(({ status }) => status === 'failed');
  const done = results.filter(({ status }) => status !== 'failed');
  if (done[0])
    notifications.show({ message: `${pluralize(done.length, 'run')} ${done[0].status}.` });
  if (failed[0]) {
    notifications.show({
      color: 'red',
      title: `Refused for ${pluralize(failed.length, 'run')}`,
      message: failed[0].error,
      autoClose: false,
    });
  }
}
