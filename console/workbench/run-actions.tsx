import { ActionIcon, Button, Menu } from '@mantine/core';
import { Ellipsis, ExternalLink } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link, useNavigate } from 'react-router';
import type { RunRecord } from '../../lib/run/record';
import { isTerminal } from '../../lib/run/status';
import { client, download, useAction, useApi } from '../data/api';
import type { RunScenario } from '../data/responses';
import { useCanWrite } from '../data/session';
import { launchPath } from '../launch/scenario-ref';
import { ConfirmButton, WriteButton } from '../ui/buttons';

export function RunActions({
  run,
  scenario,
}: {
  run: RunRecord;
  scenario?: RunScenario;
}): ReactNode {
  const { id, status } = run;
  const canWrite = useCanWrite();
  const info = useApi('GET /info').data;
  const navigate = useNavigate();
  const clone = useAction(() => client.call('POST /runs/:id/clone', { params: { id } }), {
    onDone: ({ runId }) => navigate(`/runs/${runId}`),
  });
  const control = useAction((action: 'suspend' | 'resume' | 'cancel' | 'archive') =>
    client.call(`POST /runs/:id/${action}`, { params: { id } }),
  );
  const save = useAction(() =>
    download(
      `run-${id}.json`,
      client.callRaw('GET /runs/:id/export', { params: { id }, query: { eventLimit: 50_000 } }),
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
            `/namespaces/${encodeURIComponent(info.temporalNamespace)}/workflows/${id}`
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
