import { Group, SimpleGrid, TagsInput, TextInput } from '@mantine/core';
import { useDebouncedValue, useInputState } from '@mantine/hooks';
import { Play } from 'lucide-react';
import { useMemo, useState, type ReactNode } from 'react';
import { useLocation, useNavigate } from 'react-router';
import { asObject, type JsonObject } from '../../lib/run/json';
import { client, useAction, useApi } from '../data/api';
import type { Scenario } from '../data/responses';
import { useUrlState } from '../data/url-state';
import { WriteButton } from '../ui/buttons';
import { fieldErrors, Form } from '../ui/form';
import { Muted, Page, Panel, Tiles } from '../ui/layout';
import { Loaded } from '../ui/states';
import { useIsUploading } from './file-field';
import { InputsEditor } from './inputs-editor';
import { ModeField, type RunMode } from './mode-field';
import { Preview } from './preview';
import { ScenarioPicker, useLaunchForm } from './scenario-picker';
import { findScenario, defaultScenarioRef } from './scenario-ref';
import { WithScenarios } from './with-scenarios';

export function Component(): ReactNode {
  return (
    <Page
      title="New run"
      parent={{ label: 'Runs', to: '/runs' }}
      description="Choose a scenario, give it a case, and watch the panel decide."
    >
      <WithScenarios>{(scenarios) => <NewRun scenarios={scenarios} />}</WithScenarios>
    </Page>
  );
}

function NewRun({ scenarios }: { scenarios: Scenario[] }): ReactNode {
  const [{ scenarioRef = defaultScenarioRef(scenarios), templateId }, choose] = useUrlState(
    'scenarioRef',
    'templateId',
  );
  const choice = { scenarioRef, templateId };
  const form = useLaunchForm(choice);
  const navigate = useNavigate();
  // "Run with other inputs" passes inputs as router state. A new scenario or template clears them.
  const passedInputs = asObject(useLocation().state);
  const initial = passedInputs ?? form.data?.defaults;

  const key = `${scenarioRef} ${templateId}`;
  const [edited, setEdited] = useState<{ key: string; inputs?: JsonObject }>();
  const inputs = edited?.key === key ? edited.inputs : initial;
  const [runLabel, setRunLabel] = useInputState('');
  const [tags, setTags] = useState<string[]>([]);
  const [mode, setMode] = useState<RunMode>('sandbox');
  const request = useMemo(
    () => ({
      scenarioRef,
      templateId,
      mode,
      inputs,
      runLabel: runLabel || undefined,
      tags: tags.length > 0 ? tags : undefined,
    }),
    [scenarioRef, templateId, mode, inputs, runLabel, tags],
  );

  const [debounced] = useDebouncedValue(request, 300);
  const compiled = useApi('POST /launch/compile', {
    body: debounced,
    enabled: !!debounced.inputs,
  });
  const start = useAction(() => client.call('POST /runs', { body: request }), {
    onDone: ({ runId }) => navigate(`/runs/${runId}`),
  });
  const isUploading = useIsUploading();
  const errors = fieldErrors(compiled.error);

  return (
    <Tiles minWidth={390} alignTop>
      <Form onSubmit={start.mutate}>
        <Panel title="Scenario">
          <ScenarioPicker
            scenarios={scenarios}
            value={choice}
            onChange={(next) => {
              setEdited(undefined);
              choose(next);
            }}
          />
          <Muted>{findScenario(scenarios, scenarioRef)?.summary}</Muted>
        </Panel>
        <Loaded query={form}>
          {(loaded) => (
            <InputsEditor
              key={key}
              form={loaded}
              initial={passedInputs ?? loaded.defaults}
              errors={errors}
              onChange={(next) => setEdited({ key, inputs: next })}
            />
          )}
        </Loaded>
        <Panel>
          <SimpleGrid cols={2} spacing={12}>
            <TextInput
              label="Label"
              placeholder="Names the run in lists"
              value={runLabel}
              onChange={setRunLabel}
              error={errors.get('runLabel')}
            />
            <TagsInput
              label="Tags"
              placeholder="Press Enter after each"
              value={tags}
              onChange={setTags}
            />
          </SimpleGrid>
        </Panel>
        <Panel>
          <ModeField value={mode} onChange={setMode} />
        </Panel>
        <Group>
          <WriteButton
            type="submit"
            variant="filled"
            size="sm"
            leftSection={<Play />}
            loading={start.isPending}
            disabled={!inputs || isUploading}
          >
            {mode === 'live' ? 'Start live run' : 'Start run'}
          </WriteButton>
        </Group>
      </Form>
      {form.data && <Preview request={request} compiled={compiled} />}
    </Tiles>
  );
}
