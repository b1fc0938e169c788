import { Box, Group, Stack, Text, UnstyledButton } from '@mantine/core';
import type { ReactNode } from 'react';
import { useApi } from '../data/api';
import { useUrlState } from '../data/url-state';
import { runTitle } from '../runs/run-title';
import { SearchBox } from '../ui/filters';
import { formatDateTime, formatDuration, shortId } from '../ui/format';
import { Muted, Page, Panel, TextLink } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { Status } from '../ui/tag';
import { JaegerTrace } from './jaeger-trace';
import { Waterfall } from './waterfall';

export function Component(): ReactNode {
  const [{ search, run }, change] = useUrlState('search', 'run');
  const runs = useApi('GET /runs', { query: { search, limit: 14 } });
  const runId = run ?? runs.data?.data[0]?.id;
  return (
    <Page
      title="Traces"
      description="Where the time of each run went."
      actions={
        <SearchBox
          label="Search runs"
          value={search}
          onSearch={(text) => change({ search: text })}
        />
      }
    >
      <Loaded query={runs}>
        {({ data }) =>
          runId ? (
            <Group align="flex-start" gap={12} wrap="nowrap">
              <Box w={290} flex="none">
                <Panel title="Recent runs" flush>
                  {data.length === 0 && <Empty title="No run matches" />}
                  {data.map((each) => (
                    <UnstyledButton
                      key={each.id}
                      className="row-button"
                      px={14}
                      py={7}
                      aria-current={each.id === runId}
                      onClick={() => change({ run: each.id })}
                    >
                      <Group justify="space-between" wrap="nowrap" gap={8}>
                        <Text fw={500} truncate>
                          {runTitle(each)}
                        </Text>
                        <Status value={each.status} />
                      </Group>
                      <Muted>
                        {formatDateTime(each.createdAt)} ·{' '}
                        {formatDuration(each.metadata.durationMs)}
                      </Muted>
                    </UnstyledButton>
                  ))}
                </Panel>
              </Box>
              <Stack flex={1} miw={0} gap={12}>
                <RunTrace runId={runId} />
              </Stack>
            </Group>
          ) : (
            <Panel>
              <Empty title={search ? 'No run matches' : 'No traces yet'}>Each run has one.</Empty>
            </Panel>
          )
        }
      </Loaded>
    </Page>
  );
}

function RunTrace({ runId }: { runId: string }): ReactNode {
  const hasJaeger = useApi('GET /info').data?.jaegerConfigured;
  return (
    <Loaded query={useApi('GET /runs/:id', { params: { id: runId } })}>
      {(run) => (
        <>
          <Panel
            title={`Trace ${run.traceId}`}
            aside={<TextLink to={`/runs/${run.id}`}>Open run {shortId(run.id)}</TextLink>}
          >
            <Waterfall run={run} />
          </Panel>
          {hasJaeger && <JaegerTrace traceId={run.traceId} />}
        </>
      )}
    </Loaded>
  );
}
