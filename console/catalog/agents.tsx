import { Drawer, Stack, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import { useApi } from '../data/api';
import type { Agent } from '../data/responses';
import { useUrlState } from '../data/url-state';
import { launchPath } from '../launch/scenario-ref';
import { TextButton } from '../ui/buttons';
import { DataTable } from '../ui/data-table';
import { matchesSearch, SearchBox } from '../ui/filters';
import { formatNumber, formatDuration, NONE, formatPercent } from '../ui/format';
import { DescriptionList, Muted, Page, Panel, TextLink } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { Tag } from '../ui/tag';

export function Component(): ReactNode {
  const [{ search = '', agent: openRef }, change] = useUrlState('search', 'agent');
  const agents = useApi('GET /agents');
  const opened = agents.data?.find(({ agentRef }) => agentRef === openRef);
  const matches = ({ agentRef, name, framework, description }: Agent): boolean =>
    matchesSearch(search, [agentRef, name, framework, description]);

  return (
    <Page
      title="Agents"
      description="Who can sit on a panel, and how each has done in finished runs."
      actions={
        <SearchBox
          label="Search agents"
          value={search}
          onSearch={(text) => change({ search: text })}
        />
      }
    >
      <Loaded query={agents}>
        {(all) => (
          <Panel flush>
            <DataTable
              rows={all.filter(matches)}
              empty={<Empty title="No agent found" />}
              columns={[
                {
                  header: 'Agent',
                  cell: ({ agentRef, name, description }) => (
                    <>
                      <TextButton onClick={() => change({ agent: agentRef })}>{name}</TextButton>
                      <Muted lines={1}>{description}</Muted>
                    </>
                  ),
                },
                {
                  header: 'Framework',
                  width: 130,
                  cell: ({ framework }) => <Tag>{framework}</Tag>,
                },
                {
                  header: 'Runs',
                  width: 80,
                  alignRight: true,
                  cell: ({ metrics }) => formatNumber(metrics.runs),
                },
                {
                  header: 'Signals',
                  width: 80,
                  alignRight: true,
                  cell: ({ metrics }) => formatNumber(metrics.signals),
                },
                {
                  header: 'First answer',
                  width: 110,
                  alignRight: true,
                  cell: ({ metrics }) =>
                    metrics.runs ? formatDuration(metrics.averageLatencyMs) : NONE,
                },
                {
                  header: 'Confidence',
                  width: 100,
                  alignRight: true,
                  cell: ({ metrics }) => formatPercent(metrics.averageConfidence || undefined),
                },
              ]}
            />
          </Panel>
        )}
      </Loaded>
      <Drawer opened={!!opened} onClose={() => change({ agent: undefined })} title={opened?.name}>
        {opened && (
          <Stack gap={12}>
            <Text>{opened.description}</Text>
            <DescriptionList
              items={[
                ['Reference', opened.agentRef],
                ['Role', opened.role],
                ['Framework', opened.framework],
                ['Entry point', opened.entrypoint],
                ['Identity', opened.transportIdentity],
                ['Tags', opened.tags.join(', ')],
                [
                  'Scenarios',
                  opened.scenarios.length === 0
                    ? 'None'
                    : opened.scenarios.map((ref) => (
                        <div key={ref}>
                          <TextLink to={launchPath(ref)}>{ref}</TextLink>
                        </div>
                      )),
                ],
              ]}
            />
          </Stack>
        )}
      </Drawer>
    </Page>
  );
}
