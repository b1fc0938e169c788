import type { ReactNode } from 'react';
import { useNavigate } from 'react-router';
import { REFRESH_MS, useApi } from '../data/api';
import { WriteButton } from '../ui/buttons';
import { DataTable } from '../ui/data-table';
import { formatNumber, formatDateTime, NONE } from '../ui/format';
import { Muted, Page, Panel, TextLink } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { Status } from '../ui/tag';
import { formatTiming } from './timing';

export function Component(): ReactNode {
  const navigate = useNavigate();
  const schedules = useApi('GET /schedules', { every: REFRESH_MS });
  return (
    <Page
      title="Schedules"
      description="Scenarios that run by the clock."
      actions={
        <WriteButton variant="filled" onClick={() => void navigate('/new-schedule')}>
          New schedule
        </WriteButton>
      }
    >
      <Loaded query={schedules}>
        {({ data }) => (
          <Panel flush>
            <DataTable
              rows={data}
              empty={
                <Empty title="No schedules yet">
                  A schedule starts a scenario by a cron expression or at an interval.
                </Empty>
              }
              columns={[
                {
                  header: 'Schedule',
                  cell: ({ id, scenarioRef }) => (
                    <>
                      <TextLink to={`/schedules/${id}`}>{id}</TextLink>
                      <Muted lines={1}>{scenarioRef}</Muted>
                    </>
                  ),
                },
                { header: 'When', cell: formatTiming },
                {
                  header: 'Status',
                  width: 96,
                  cell: ({ paused }) => <Status value={paused ? 'paused' : 'active'} />,
                },
                {
                  header: 'Next run',
                  width: 190,
                  cell: ({ nextTimes: [next] }) =>
                    next ? formatDateTime(next, { timeZoneName: 'short' }) : NONE,
                },
                {
                  header: 'Fired',
                  width: 80,
                  alignRight: true,
                  cell: ({ counts }) => formatNumber(counts.fired),
                },
              ]}
            />
          </Panel>
        )}
      </Loaded>
    </Page>
  );
}
