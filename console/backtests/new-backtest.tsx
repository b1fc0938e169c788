import { Checkbox, FileInput, Group, Input, Stack } from '@mantine/core';
import { useQuery } from '@tanstack/react-query';
import { Upload } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { useNavigate } from 'react-router';
import { asObject } from '../../lib/run/json';
import { client, useAction } from '../data/api';
import type { Scenario } from '../data/responses';
import { useUrlState } from '../data/url-state';
import { ScenarioPicker, useLaunchForm } from '../launch/scenario-picker';
import { defaultScenarioRef, findScenario } from '../launch/scenario-ref';
import { WithScenarios } from '../launch/with-scenarios';
import { WriteButton } from '../ui/buttons';
import { Form } from '../ui/form';
import { pluralize } from '../ui/format';
import { Page, Panel, Tiles } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { FileCheck } from './file-check';
import { ReadingOptions, type ParseOptions } from './reading-options';

export function Component(): ReactNode {
  return (
    <Page
      title="New backtest"
      parent={{ label: 'Backtests', to: '/backtests' }}
      description="Every row is checked before any runs."
    >
      <WithScenarios>{(scenarios) => <NewBacktest scenarios={scenarios} />}</WithScenarios>
    </Page>
  );
}

function NewBacktest({ scenarios }: { scenarios: Scenario[] }): ReactNode {
  const navigate = useNavigate();
  const [{ scenarioRef = defaultScenarioRef(scenarios) }, change] = useUrlState('scenarioRef');
  const [template, setTemplate] = useState(['default']);
  const [parseOptions, setParseOptions] = useState<ParseOptions>({});
  const [chosen, setChosen] = useState<{ file: File; at: number }>();
  const file = chosen?.file;
  const schema = useLaunchForm({ scenarioRef }).data?.formSchema;
  const inputs = Object.keys(asObject(schema?.properties) ?? {});

  const query = { scenarioRef, template, fileName: file?.name, ...parseOptions };
  const readFile = async (): Promise<Uint8Array> => new Uint8Array(await file!.arrayBuffer());
  const check = useQuery({
    queryKey: ['POST /batches/check', query, chosen?.at],
    queryFn: async () => client.call('POST /batches/check', { query, body: await readFile() }),
    enabled: !!file,
    staleTime: Infinity,
  });
  const start = useAction(
    async () => client.call('POST /batches', { query, body: await readFile() }),
    {
      onDone: ({ id }) => navigate(`/backtests/${id}`),
    },
  );
  const runCount = check.data?.problemCount === 0 ? check.data.rowCount * template.length : 0;

  const templateField = (
    <Checkbox.Group
      label="Templates"
      description="Tick two to see which decisions flip."
      value={template}
      onChange={setTemplate}
    >
      <Group gap="6px 18px" my={6}>
        {[...new Set(['default', ...(findScenario(scenarios, scenarioRef)?.templates ?? [])])].map(
          (name) => (
            <Checkbox key={name} size="xs" value={name} label={name} />
          ),
        )}
      </Group>
    </Checkbox.Group>
  );

  return (
    <Form onSubmit={start.mutate}>
      <Tiles minWidth={390}>
        <Panel title="Scenario">
          <ScenarioPicker
            scenarios={scenarios}
            value={{ scenarioRef }}
            templateField={templateField}
            onChange={(next) => {
              setTemplate(['default']);
              setParseOptions({});
              change({ scenarioRef: next.scenarioRef });
            }}
          />
        </Panel>
        <Panel title="Cases">
          <Stack gap={4}>
            <FileInput
              label="File"
              placeholder="Choose a CSV, XLSX, JSON or JSON Lines file"
              leftSection={<Upload />}
              value={file ?? null}
              onChange={(next) => next && setChosen({ file: next, at: Date.now() })}
            />
            <Input.Description>
              A column for each input: {inputs.join(', ')}. A column named “expected” is compared
              with the decision.
            </Input.Description>
          </Stack>
          <ReadingOptions
            value={parseOptions}
            onChange={setParseOptions}
            inputs={inputs}
            columns={check.data?.columns}
          />
        </Panel>
      </Tiles>
      {file ? (
        <Loaded query={check}>{(result) => <FileCheck check={result} />}</Loaded>
      ) : (
        <Panel>
          <Empty title="Choose a file to see how it will be read" />
        </Panel>
      )}
      <Group>
        <WriteButton
          type="submit"
          variant="filled"
          size="sm"
          disabled={runCount === 0}
          loading={start.isPending}
        >
          {runCount > 0 ? `Start ${pluralize(runCount, 'run')}` : 'Start'}
        </WriteButton>
      </Group>
    </Form>
  );
}
