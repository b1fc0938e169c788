import { Checkbox, SimpleGrid, Text } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import { emptyState, foldEvents } from '../../lib/run/fold';
import type { RunRecord } from '../../lib/run/record';
import type { PageOf, RunScenario } from '../data/answers';
import { at, useApi } from '../data/api';
import { useRunEvents } from '../data/run-events';
import { useUrlState } from '../data/url-state';
import { DataTable } from '../ui/data-table';
import { counted, dateTime, duration, inWords, percent, shortId, valueInWords } from '../ui/format';
import { Folded } from '../ui/inputs';
import { Page, Panel, TextLink } from '../ui/layout';
import { Empty, Failure, Loading } from '../ui/states';
import { Tag } from '../ui/tag';
import { gistOf, opinionsOf, VOTE_WORDS } from '../workbench/opinions';
import { diff, type Difference } from './diff';
import { Filter } from './filters';
import { titleOf } from './run-title';

const SECTIONS = ['Outcome', 'Inputs', 'Votes', 'Set-up'] as const;

export function Component(): ReactNode {
  const [{ left, right }, change] = useUrlState('left', 'right');
  const [onlyChanges, setOnlyChanges] = useState(false);
  const recent = useApi<PageOf<RunRecord>>('/runs', { query: { limit: 100 } }).data?.data ?? [];
  const options = recent.map((run) => ({
    value: run.id,
    label: `${titleOf(run)} · ${shortId(run.id)} · ${dateTime(run.createdAt)}`,
  }));
  return (
    <Page
      title="Compare"
      parent={{ label: 'Runs', to: '/runs' }}
      about="What differs between two runs, from the inputs to the outcome."
      actions={
        <Checkbox
          label="Only differences"
          checked={onlyChanges}
          onChange={({ target }) => setOnlyChanges(target.checked)}
        />
      }
    >
      <SimpleGrid cols={2} spacing={12}>
        <Filter
          label="First run"
          any="Choose a run"
          options={options}
          value={left}
          onChange={(id) => change({ left: id })}
        />
        <Filter
          label="Second run"
          any="Choose a run"
          options={options}
          value={right}
          onChange={(id) => change({ right: id })}
        />
      </SimpleGrid>
      {left && right ? (
        <Comparison key={left + right} ids={[left, right]} onlyChanges={onlyChanges} />
      ) : (
        <Panel>
          <Empty title="Choose two runs">Or tick two in the list of runs.</Empty>
        </Panel>
      )}
    </Page>
  );
}

/** What there is to compare in a run, once it has all arrived. */
function useSide(id: string): {
  error?: Error | null;
  sections?: Record<(typeof SECTIONS)[number], object | undefined>;
} {
  const record = useApi<RunRecord>(at`/runs/${id}`);
  const scenario = useApi<RunScenario>(at`/runs/${id}/scenario`);
  const { events } = useRunEvents(id);
  if (!record.data || scenario.data === undefined || events.length < record.data.lastEventSeq)
    return { error: record.error ?? scenario.error };

  const state = foldEvents(emptyState(id), events);
  const decision = state.decision.current?.finalized ? state.decision.current : undefined;
  const { metadata } = record.data;
  const votes = opinionsOf(state, events).map(
    ({ participantId, statement, vote }) =>
      [
        participantId,
        {
          recommendation: statement && inWords(gistOf(statement)),
          confidence:
            statement?.confidence === undefined ? undefined : percent(statement.confidence),
          vote: vote ? inWords(VOTE_WORDS[vote]) : 'None',
        },
      ] as const,
  );
  return {
    sections: {
      Outcome: {
        status: inWords(state.run.status),
        decision: decision && inWords(decision.action),
        reason: decision?.reasons?.join('; ') ?? state.run.errorMessage,
        signals:
          [...new Set(state.signals.signals.map(({ name }) => inWords(name)))].sort().join(', ') ||
          undefined,
        duration: duration(metadata.durationMs),
      },
      Votes: Object.fromEntries(votes),
      Inputs: scenario.data?.inputs,
      'Set-up': {
        scenario: metadata.scenarioRef,
        template: metadata.templateId,
        mode: metadata.modeName,
        policy: state.policy.policyVersion,
        rules: state.policy.rules,
      },
    },
  };
}

function Comparison({
  ids,
  onlyChanges,
}: {
  ids: [string, string];
  onlyChanges: boolean;
}): ReactNode {
  const [left, right] = [useSide(ids[0]), useSide(ids[1])];
  const error = left.error ?? right.error;
  if (!left.sections || !right.sections) return error ? <Failure error={error} /> : <Loading />;

  const side = (name: 'left' | 'right', id: string) => ({
    header: <TextLink to={`/runs/${id}`}>{shortId(id)}</TextLink>,
    cell: (row: Difference) => (
      <Folded>
        <Text
          c={row.change === 'same' ? 'dimmed' : undefined}
          fw={row.change === 'same' ? undefined : 500}
        >
          {valueInWords(row[name])}
        </Text>
      </Folded>
    ),
  });
  return SECTIONS.map((section) => {
    const rows = diff(left.sections?.[section], right.sections?.[section]).filter(
      ({ path }) => path.length > 0,
    );
    const changes = rows.filter(({ change }) => change !== 'same');
    return (
      <Panel
        key={section}
        title={section}
        flush
        aside={
          <Tag tone={changes.length > 0 ? 'warn' : 'plain'}>
            {counted(changes.length, 'difference')}
          </Tag>
        }
      >
        <DataTable
          rows={onlyChanges ? changes : rows}
          columns={[
            {
              header: 'Field',
              width: '26%',
              cell: ({ path }) =>
                path
                  .map((key, depth) => (section === 'Votes' && depth === 0 ? key : inWords(key)))
                  .join(' › '),
            },
            side('left', ids[0]),
            side('right', ids[1]),
            {
              header: 'Change',
              width: 104,
              right: true,
              cell: ({ change }) => change !== 'same' && <Tag tone="warn">{inWords(change)}</Tag>,
            },
          ]}
        />
      </Panel>
    );
  });
}
