import { ActionIcon, Button, Menu } from '@mantine/core';
import type { UseMutationResult } from '@tanstack/react-query';
import { Ellipsis, ExternalLink } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link, useNavigate } from 'react-router';
import type { StartedRun } from '../../lib/client';
import type { RunRecord } from '../../lib/run/record';
import { isTerminal } from '../../lib/run/status';
import { at, client, download, post, useAction, useApi } from '../data/api';
import type { Info, RunScenario } from '../data/responses';
import { useCanWrite } from '../data/session';
import { launchPath } from '../launch/scenario-ref';
import { ConfirmButton, WriteButton } from '../ui/buttons';

/** Retries or clones a run, then navigates to the new run. */
export function useRunAgain(
  id: string,
  action: 'retry' | 'clone',
): UseMutationResult<StartedRun, Error, void> {
  const navigate = useNavigate();
  return useAction(() => post<StartedRun>(at`/runs/${id}/${action}`), {
    onDone: ({ runId }) => navigate(`/runs/${runId}`),
  });
}

export function RunActions({
  run,
  scenario,
}: {
  run: RunRecord;
  scenario?: RunScenario;
}): ReactNode {
  const { id, status } = run;
  const canWrite = useCanWrite();
  const info = useApi<Info>('/info').data;
  const clone = useRunAgain(id, 'clone');
  const control = useAction((action: string) => post(at`/runs/${id}/${action}`));
  const save = useAction(() =>
    download(
      `run-${id}.json`,
      client.send('GET', at`/runs/${id}/export`, { query: { eventLimit: 50_000 } }),
    ),
  );
  const isPending = (action: string): boolean => control.isPending && control.variables === action;
  const toggleAction = status === 'suspended' ? 'resume' : 'suspend';

  return (
    <>
      {(status === 'running' || status === 'suspended') && (
        <WriteButton loading={isPending(toggleAction)} onClick={() => control.mutate(toggleAction)}>
          {toggleAction === 'resume' ? 'Resume' : 'Suspend'}
        </WriteButton>
      )}
      {!isTerminal(status) && (
        <ConfirmButton
          question="Cancel this run?"
          consequence="Its agents stop and its session closes without a decision."
          confirmLabel="Cancel the run"
          loading={isPending('cancel')}
          onConfirm={() => control.mutate('cancel')}
        >
          Cancel
        </ConfirmButton>
      )}
      <WriteButton loading={clone.isPending} onClick={() => clone.mutate()}>
        Clone
      </WriteButton>
      <Button loading={save.isPending} onClick={() => save.mutate()}>
        Export
      </Button>
      {info?.temporalUiUrl && (
        <Button
          component="a"
          target="_blank"
          href={
            info.temporalUiUrl.replace(/\/+$/, '') +
            at`/namespaces/${info.temporalNamespace}/workflows/${id}`
          }
          rightSection={<ExternalLink />}
        >
          Temporal
        </Button>
      )}
      <Menu>
        <Menu.Target>
          <ActionIcon aria-label="More actions">
            <Ellipsis />
          </ActionIcon>
        </Menu.Target>
        <Menu.Dropdown>
          <Menu.Item component={Link} to={`/runs/compare?left=${id}`}>
            Compare with another run
          </Menu.Item>
          {scenario && (
            <Menu.Item
              component={Link}
              to={launchPath(scenario.scenarioRef, scenario.templateId)}
              state={scenario.inputs}
            >
              Run with other inputs
            </Menu.Item>
          )}
          <Menu.Item
            disabled={!canWrite || !!run.archivedAt}
            onClick={() => control.mutate('archive')}
          >
            Archive
          </Menu.Item>
        </Menu.Dropdown>
      </Menu>
    </>
  );
}
