import { Button, Group, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { useApi } from '../data/api';
import type { Scenario } from '../data/responses';
import { useUrlState } from '../data/url-state';
import { launchPath, formatScenarioRef } from '../launch/scenario-ref';
import { DataTable, type Column } from '../ui/data-table';
import { matchesSearch, SearchBox } from '../ui/filters';
import { Muted, Page, Panel } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { Status, Tag } from '../ui/tag';

const COLUMNS: Column<Scenario>[] = [
  {
    header: 'Scenario',
    cell: ({ name, summary, deprecated }) => (
      <>
        <Text fw={600} lineClamp={2}>
          {name} {deprecated && <Tag tone="warn">Deprecated</Tag>}
        </Text>
        <Muted lines={3}>{summary}</Muted>
      </>
    ),
  },
  {
    header: 'Panel',
    width: '22%',
    cell: ({ agentRefs }) => <Muted lines={3}>{agentRefs.join(', ')}</Muted>,
  },
  {
    header: 'Templates',
    width: '17%',
    cell: ({ templates }) => <Muted lines={3}>{templates.join(', ')}</Muted>,
  },
  { header: 'Version', width: 80, cell: ({ versions }) => versions.at(-1) },
  {
    header: 'Actions',
    width: 176,
    alignRight: true,
    cell: (scenario) => (
      <Group gap={6} justify="flex-end" wrap="nowrap">
        <Button
          component={Link}
          to={`/backtests/new?${new URLSearchParams({ scenarioRef: formatScenarioRef(scenario) })}`}
        >
          Backtest
        </Button>
        <Button
          component={Link}
          to={launchPath(formatScenarioRef(scenario))}
          aria-label={`Run ${scenario.name}`}
        >
          Run
        </Button>
      </Group>
    ),
  },
];

export function Component(): ReactNode {
  const [{ search = '' }, change] = useUrlState('search');
  const packs = useApi('GET /packs').data ?? [];
  const matches = (scenario: Scenario): boolean =>
    matchesSearch(search, [
      formatScenarioRef(scenario),
      scenario.name,
      scenario.summary,
      ...scenario.tags,
      ...scenario.agentRefs,
    ]);
  return (
    <Page
      title="Scenarios"
      description="Each names a panel of agents, its inputs and a policy."
      actions={
        <SearchBox
          label="Search scenarios"
          value={search}
          onSearch={(text) => change({ search: text })}
        />
      }
    >
      <Problems />
      <Loaded query={useApi('GET /scenarios')}>
        {(scenarios) => {
          const found = scenarios.filter(matches);
          if (found.length === 0)
            return (
              <Panel>
                <Empty title="No scenario found">Make one with “convene scenario new”.</Empty>
              </Panel>
            );
          return [...new Set(found.map(({ packSlug }) => packSlug))].map((slug) => {
            const pack = packs.find((each) => each.slug === slug);
            return (
              <Panel
                key={slug}
                title={pack?.name ?? slug}
                aside={<Muted lines={1}>{pack?.description}</Muted>}
                flush
              >
                <DataTable
                  rows={found.filter(({ packSlug }) => packSlug === slug)}
                  columns={COLUMNS}
                />
              </Panel>
            );
          });
        }}
      </Loaded>
    </Page>
  );
}

function Problems(): ReactNode {
  const problems = useApi('GET /catalog/problems').data ?? [];
  if (problems.length === 0) return null;
  return (
    <Panel
      title="Problems in pack files"
      aside={<Muted>What has an error cannot be run until it is fixed.</Muted>}
      flush
    >
      <DataTable
        rows={problems.toSorted((a, b) => a.severity.localeCompare(b.severity))}
        columns={[
          { header: 'Severity', width: 100, cell: ({ severity }) => <Status value={severity} /> },
          {
            header: 'Problem',
            cell: ({ message, file, line, column }) => (
              <>
                <Text>{message}</Text>
                <Muted>{`${file}:${line}:${column}`}</Muted>
              </>
            ),
          },
        ]}
      />
    </Panel>
  );
}
