import { Button, Group, Text } from '@mantine/core';
import { Download } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link, useNavigate, useParams } from 'react-router';
import type { Backtest } from '../../lib/records/backtest';
import { describeCost } from '../../lib/run/backtest-cost';
import { client, download, useAction, useApi } from '../data/api';
import { ConfirmButton, WriteButton } from '../ui/buttons';
import { formatDateTime, formatDuration, formatNumber, pluralize } from '../ui/format';
import { Muted, Page, Panel, Tiles } from '../ui/layout';
import { Loaded } from '../ui/states';
import { Status } from '../ui/tag';
import { BacktestProgress } from './progress';
import { Rows } from './rows';
import { Summary } from './summary';

export function Component(): ReactNode {
  const { id = '' } = useParams();
  const query = useApi('GET /batches/:id', {
    params: { id },
    every: 1000,
    until: ({ status }) => status !== 'running',
  });
  const { data } = query;
  return (
    <Page
      title={data?.fileName ?? 'Backtest'}
      parent={{ label: 'Backtests', to: '/backtests' }}
      badges={data && <Status value={data.status} />}
      description={
        data &&
        `${data.scenarioRef} · ${pluralize(data.rowCount, 'row')} · ${formatDateTime(data.createdAt)}`
      }
      actions={data && <Actions {...data} />}
    >
      <Loaded query={query}>
        {(backtest) => (
          <>
            <ProgressPanel {...backtest} />
            <Tiles minWidth={480}>
              {backtest.summary.templates.map((summary) => (
                <Summary key={summary.templateId} {...summary} />
              ))}
            </Tiles>
            <Rows backtest={backtest} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function ProgressPanel(backtest: Backtest): ReactNode {
  const { progress, runsPerSecond, secondsLeft } = backtest;
  const { flips } = backtest.summary;
  const cost = describeCost(backtest);
  const { total, pending, failed, cancelled } = progress;
  const notes = [
    failed > 0 && `${formatNumber(failed)} failed`,
    cancelled > 0 && `${formatNumber(cancelled)} cancelled`,
    flips !== null && `${pluralize(flips, 'decision')} flipped`,
    runsPerSecond !== null && `${runsPerSecond.toFixed(1)} runs a second`,
    secondsLeft !== null && `${formatDuration(Math.ceil(secondsLeft) * 1000)} left`,
  ];
  return (
    <Panel>
      <Group justify="space-between">
        <Text fw={600}>
          {formatNumber(total - pending)} of {pluralize(total, 'run')} ended
        </Text>
        <Muted>{notes.filter(Boolean).join(' · ')}</Muted>
      </Group>
      <BacktestProgress progress={progress} />
      {cost && <Muted>{cost}</Muted>}
    </Panel>
  );
}

function Actions({ id, status, progress, fileName }: Backtest): ReactNode {
  const cancel = useAction(() => client.call('POST /batches/:id/cancel', { params: { id } }), {
    done: 'The backtest is being cancelled.',
  });
  const retry = useAction(() => client.call('POST /batches/:id/retry', { params: { id } }));
  const navigate = useNavigate();
  const remove = useAction(() => client.call('DELETE /batches/:id', { params: { id } }), {
    done: 'The backtest was deleted.',
    onDone: () => navigate('/backtests', { flushSync: true }),
  });
  const save = useAction(() =>
    download(
      `${fileName.replace(/\.\w+$/, '')}-result.csv`,
      client.callRaw('GET /batches/:id/result.csv', { params: { id } }),
    ),
  );
  const undecided = progress.total - progress.completed;
  return (
    <>
      {status === 'running' ? (
        <ConfirmButton
          question="Cancel this backtest?"
          consequence="Rows that have ended keep their results, and the rest can be retried."
          confirmLabel="Cancel the backtest"
          loading={cancel.isPending}
          onConfirm={cancel.mutate}
        >
          Cancel
        </ConfirmButton>
      ) : (
        undecided > 0 && (
          <WriteButton loading={retry.isPending} onClick={() => retry.mutate()}>
            Retry {pluralize(undecided, 'run')}
          </WriteButton>
        )
      )}
      {status !== 'running' && (
        <ConfirmButton
          question="Delete this backtest?"
          consequence="Its rows, its runs and their recorded model calls are deleted too."
          confirmLabel="Delete the backtest"
          loading={remove.isPending}
          onConfirm={remove.mutate}
        >
          Delete
        </ConfirmButton>
      )}
      <Button component={Link} to={`/runs?batchId=${id}`}>
        Its runs
      </Button>
      <Button component={Link} to={`/what-if?batchId=${id}`}>
        Try another policy
      </Button>
      <Button
        variant="filled"
        leftSection={<Download />}
        loading={save.isPending}
        onClick={() => save.mutate()}
      >
        Download CSV
      </Button>
    </>
  );
}
