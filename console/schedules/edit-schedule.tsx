import { Group, NativeSelect, SimpleGrid, Stack, TextInput } from '@mantine/core';
import { useInputState } from '@mantine/hooks';
import { useState, type ReactNode } from 'react';
import { useNavigate, useParams } from 'react-router';
import type { JsonObject } from '../../lib/run/json';
import type { Schedule } from '../../lib/schedules/schedule';
import type { Timing } from '../../lib/schedules/timing';
import { client, useAction, useApi } from '../data/api';
import type { Scenario } from '../data/responses';
import { useIsUploading } from '../launch/file-field';
import { InputsEditor } from '../launch/inputs-editor';
import { ModeField, type RunMode } from '../launch/mode-field';
import { ScenarioPicker, useLaunchForm } from '../launch/scenario-picker';
import { defaultScenarioRef, type ScenarioChoice } from '../launch/scenario-ref';
import { WithScenarios } from '../launch/with-scenarios';
import { WriteButton } from '../ui/buttons';
import { fieldErrors, Form } from '../ui/form';
import { formatJson } from '../ui/format';
import { Page, Panel, Tiles } from '../ui/layout';
import { ErrorNotice, Loaded } from '../ui/states';
import { OVERLAP_OPTIONS } from './overlaps';
import { TimingPanel } from './timing-panel';

export function Component(): ReactNode {
  const { id } = useParams();
  // A cache key unique to this mount, so that the form never starts from a cached schedule.
  const [mountedAt] = useState(() => Date.now());
  const saved = useApi('GET /schedules/:id', {
    params: { id: id ?? '' },
    enabled: !!id,
    version: mountedAt,
  });
  return (
    <Page
      title={id ? `Edit ${id}` : 'New schedule'}
      parent={{ label: 'Schedules', to: '/schedules' }}
      description="An input may hold {{ schedule.time }}, the time of the firing."
    >
      <WithScenarios>
        {(all) =>
          id ? (
            <Loaded query={saved}>
              {(schedule) => <Editor scenarios={all} saved={schedule} />}
            </Loaded>
          ) : (
            <Editor scenarios={all} />
          )
        }
      </WithScenarios>
    </Page>
  );
}

function Editor({ scenarios, saved }: { scenarios: Scenario[]; saved?: Schedule }): ReactNode {
  const navigate = useNavigate();
  const [id, setId] = useInputState(saved?.id ?? '');
  const [overlap, setOverlap] = useInputState<string>(saved?.overlap ?? 'skip');
  const [timing, setTiming] = useState<Timing>(
    saved
      ? { cron: saved.cron, every: saved.every, timezone: saved.timezone }
      : { cron: '0 9 * * MON-FRI', timezone: Intl.DateTimeFormat().resolvedOptions().timeZone },
  );
  const [choice, setChoice] = useState<ScenarioChoice>({
    scenarioRef: saved?.scenarioRef ?? defaultScenarioRef(scenarios),
    templateId: saved?.templateId,
  });
  const [inputs, setInputs] = useState<JsonObject | undefined>(saved?.inputs ?? {});
  const [mode, setMode] = useState<RunMode>(saved?.mode ?? 'sandbox');
  const form = useLaunchForm(choice);

  const definition = { ...choice, ...timing, overlap, mode, inputs };
  const save = useAction(
    () =>
      saved
        ? client.call('PATCH /schedules/:id', {
            params: { id: saved.id },
            body: { ...definition, templateId: choice.templateId ?? null },
          })
        : client.call('POST /schedules', { body: { ...definition, id: id.trim() || undefined } }),
    { showsError: true, onDone: (schedule) => navigate(`/schedules/${schedule.id}`) },
  );
  const isUploading = useIsUploading();
  const errors = fieldErrors(save.error);

  return (
    <Form onSubmit={save.mutate}>
      <Tiles minWidth={390} alignTop>
        <Stack gap={12}>
          <Panel title="Scenario">
            <ScenarioPicker
              scenarios={scenarios}
              value={choice}
              onChange={(next) => {
                if (next.scenarioRef !== choice.scenarioRef) setInputs({});
                setChoice(next);
              }}
            />
          </Panel>
          <Loaded query={form}>
            {(loaded) => (
              <InputsEditor
                key={formatJson(choice)}
                form={loaded}
                initial={{ ...loaded.defaults, ...inputs }}
                errors={errors}
                onChange={(next) => setInputs(next && withoutDefaults(next, loaded.defaults))}
              />
            )}
          </Loaded>
        </Stack>
        <Stack gap={12}>
          <TimingPanel timing={timing} onChange={setTiming} />
          <Panel>
            <SimpleGrid cols={2} spacing={12}>
              <TextInput
                label="Name"
                placeholder="weekday-check"
                disabled={!!saved}
                value={id}
                onChange={setId}
                error={errors.get('id')}
              />
              <NativeSelect
                label="If the last run is still going"
                data={OVERLAP_OPTIONS}
                value={overlap}
                onChange={setOverlap}
              />
            </SimpleGrid>
          </Panel>
          <Panel>
            <ModeField value={mode} onChange={setMode} />
          </Panel>
          <ErrorNotice error={save.error} />
          <Group justify="flex-end">
            <WriteButton
              type="submit"
              variant="filled"
              size="sm"
              disabled={!inputs || isUploading}
              loading={save.isPending}
            >
              {saved ? 'Save changes' : 'Create schedule'}
            </WriteButton>
          </Group>
        </Stack>
      </Tiles>
    </Form>
  );
}

/** Drops inputs equal to their defaults, so that the schedule follows changes to its template. */
function withoutDefaults(inputs: JsonObject, defaults: JsonObject): JsonObject {
  return Object.fromEntries(
    Object.entries(inputs).filter(
      ([name, value]) => formatJson(value) !== formatJson(defaults[name]),
    ),
  );
}
