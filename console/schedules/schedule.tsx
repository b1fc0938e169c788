import { notifications } from '@mantine/notifications';
import type { ReactNode } from 'react';
import { useNavigate, useParams } from 'react-router';
import type { ScheduleDetail } from '../../lib/schedules/schedule';
import { client, REFRESH_MS, useAction, useApi } from '../data/api';
import { RunsTable } from '../runs/runs-table';
import { ConfirmButton, WriteButton } from '../ui/buttons';
import { DescriptionList, Muted, Page, Panel, TextLink, Tiles } from '../ui/layout';
import { RunInputs } from '../ui/run-inputs';
import { Empty, Loaded } from '../ui/states';
import { Status } from '../ui/tag';
import { OVERLAP_OPTIONS } from './overlaps';
import { NextTimes, formatTiming } from './timing';

const TRIGGER_MESSAGES = {
  started: 'A run was started.',
  skipped: 'Skipped, because an earlier run is still going.',
  waiting: 'It will start when the earlier run has ended.',
};

export function Component(): ReactNode {
  const { id = '' } = useParams();
  const query = useApi('GET /schedules/:id', { params: { id }, every: REFRESH_MS });
  const { data } = query;
  return (
    <Page
      title={id}
      parent={{ label: 'Schedules', to: '/schedules' }}
      badges={data && <Status value={data.paused ? 'paused' : 'active'} />}
      description={data && formatTiming(data)}
      actions={data && <Actions {...data} />}
    >
      <Loaded query={query}>
        {({
          scenarioRef,
          templateId,
          mode,
          cron,
          overlap,
          counts,
          nextTimes,
          timezone,
          inputs = {},
          recentRuns,
        }) => (
          <>
            <Tiles minWidth={280}>
              <Panel title="Definition">
                <DescriptionList
                  items={[
                    ['Scenario', scenarioRef],
                    ['Template', templateId],
                    ['Run mode', mode === 'live' ? 'Live' : 'Sandbox'],
                    ['Cron', cron],
                    ['On overlap', OVERLAP_OPTIONS.find(({ value }) => value === overlap)?.label],
                    [
                      'Firings',
                      `${counts.fired} fired, ${counts.skipped} skipped, ${counts.missed} missed`,
                    ],
                  ]}
                />
              </Panel>
              <Panel title="Coming up">
                {nextTimes.length > 0 ? (
                  <NextTimes times={nextTimes} timeZone={timezone} />
                ) : (
                  <Muted>Nothing while it is paused.</Muted>
                )}
              </Panel>
              <Panel title="Inputs">
                {Object.keys(inputs).length > 0 ? (
                  <RunInputs inputs={inputs} />
                ) : (
                  <Muted>The template's defaults.</Muted>
                )}
              </Panel>
            </Tiles>
            <Panel
              title="Recent runs"
              aside={
                <TextLink to={`/runs?scheduleId=${encodeURIComponent(id)}`}>All its runs</TextLink>
              }
              flush
            >
              <RunsTable runs={recentRuns} empty={<Empty title="It has not run yet" />} />
            </Panel>
          </>
        )}
      </Loaded>
    </Page>
  );
}

function Actions({ id, paused }: ScheduleDetail): ReactNode {
  const navigate = useNavigate();
  const params = { id };
  const toggle = useAction(() =>
    client.call(`POST /schedules/:id/${paused ? 'resume' : 'pause'}`, { params }),
  );
  const trigger = useAction(() => client.call('POST /schedules/:id/trigger', { params }), {
    onDone: ({ outcome }) => notifications.show({ message: TRIGGER_MESSAGES[outcome] }),
  });
  const remove = useAction(() => client.call('DELETE /schedules/:id', { params }), {
    done: 'The schedule was deleted.',
    onDone: () => navigate('/schedules', { flushSync: true }),
  });
  return (
    <>
      <WriteButton loading={trigger.isPending} onClick={() => trigger.mutate()}>
        Run now
      </WriteButton>
      <WriteButton loading={toggle.isPending} onClick={() => toggle.mutate()}>
        {paused ? 'Resume' : 'Pause'}
      </WriteButton>
      <WriteButton onClick={() => void navigate('edit')}>Edit</WriteButton>
      <ConfirmButton
        question={`Delete ${id}?`}
        consequence="It fires no more. Its runs are kept."
        confirmLabel="Delete the schedule"
        onConfirm={remove.mutate}
      >
        Delete
      </ConfirmButton>
    </>
  );
}
