import { Stack, Tabs } from '@mantine/core';
import type { UseQueryResult } from '@tanstack/react-query';
import { use, type ReactNode } from 'react';
import type { ScenarioRequest } from '../../lib/run/plan';
import type { CompileResponse } from '../../lib/scenario/compile-response';
import { SessionContext } from '../data/session';
import { CodeBlock } from '../ui/code-block';
import { DataTable } from '../ui/data-table';
import { formatDuration, formatJson, formatMode, humanize } from '../ui/format';
import { DescriptionList, Panel } from '../ui/layout';
import { ErrorNotice, Loading } from '../ui/states';
import { Tag } from '../ui/tag';

interface PreviewProps {
  request: ScenarioRequest;
  compiled: UseQueryResult<CompileResponse>;
}

/** Shows the compiled request, and a curl command that starts the same run. */
export function Preview({ request, compiled: { data, error } }: PreviewProps): ReactNode {
  const { keysRequired } = use(SessionContext);
  const validityTag = error ? (
    <Tag tone="bad">Not valid</Tag>
  ) : (
    data && <Tag tone="good">Ready to run</Tag>
  );
  return (
    <Stack gap={12}>
      <Panel title="Preview" aside={validityTag}>
        {error ? <ErrorNotice error={error} /> : data ? <Compiled response={data} /> : <Loading />}
      </Panel>
      <Panel title="The same run from a shell">
        <CodeBlock label="curl command">{curlCommand(request, keysRequired)}</CodeBlock>
      </Panel>
    </Stack>
  );
}

function Compiled({ response }: { response: CompileResponse }): ReactNode {
  const { session } = response.executionRequest;
  return (
    <Tabs defaultValue="summary" mt={-8}>
      <Tabs.List mb={12}>
        <Tabs.Tab value="summary">Summary</Tabs.Tab>
        <Tabs.Tab value="request">Compiled request</Tabs.Tab>
      </Tabs.List>
      <Tabs.Panel value="summary">
        <Stack gap={10}>
          <DescriptionList
            items={[
              ['Session mode', formatMode(session.modeName)],
              ['Policy', session.policyVersion],
              ['Time limit', formatDuration(session.ttlMs)],
              ['Opened by', session.initiatorParticipantId],
              [
                'Possible decisions',
                response.display.expectedDecisionKinds?.map(humanize).join(', '),
              ],
            ]}
          />
          <Panel flush>
            <DataTable
              rows={response.participantBindings}
              columns={[
                { header: 'Participant', cell: (seat) => seat.participantId },
                { header: 'Role', cell: (seat) => seat.role },
                { header: 'Agent', cell: (seat) => seat.agentRef },
              ]}
            />
          </Panel>
        </Stack>
      </Tabs.Panel>
      <Tabs.Panel value="request">
        <CodeBlock label="Compiled request">{formatJson(response.executionRequest)}</CodeBlock>
      </Tabs.Panel>
    </Tabs>
  );
}

function curlCommand(request: ScenarioRequest, keysRequired: boolean): string {
  const quoted = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;
  return [
    `curl ${quoted(`${location.origin}/runs`)}`,
    ...(keysRequired ? ['-H "x-api-key: $CONVENE_API_KEY"'] : []),
    "-H 'content-type: application/json'",
    `-d ${quoted(formatJson(request))}`,
  ].join(' \\\n  ');
}
