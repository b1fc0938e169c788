import {
  Autocomplete,
  Group,
  NativeSelect,
  SegmentedControl,
  SimpleGrid,
  Stack,
  Text,
  TextInput,
} from '@mantine/core';
import { useDebouncedValue, useInputState } from '@mantine/hooks';
import { useMemo, useState, type ReactNode } from 'react';
import { useNavigate, useParams } from 'react-router';
import type { JsonObject } from '../../lib/run/descriptor';
import type { Schedule } from '../../lib/schedules/schedule';
import type { Timing } from '../../lib/schedules/timing';
import type { Scenario } from '../data/answers';
import { at, client, post, useAction, useApi } from '../data/api';
import { InputsEditor } from '../launch/inputs-editor';
import { ScenarioPicker, useLaunchForm } from '../launch/scenario-picker';
import { firstChoice, type Choice } from '../launch/scenario-ref';
import { WriteButton } from '../ui/controls';
import { fieldErrors, Form } from '../ui/form';
import { json } from '../ui/format';
import { Page, Panel, Tiles } from '../ui/layout';
import { Failure, Loaded } from '../ui/states';
import { OVERLAPS, Times, timingInWords } from './timing';

export function Component(): ReactNode {
  const { id } = useParams();
  const scenarios = useApi<Scenario[]>('/scenarios');
  // A version of its own, so that the form never starts from a cached schedule.
  const [opening] = useState(() => Date.now());
  const saved = useApi<Schedule>(at`/schedules/${id ?? ''}`, { enabled: !!id, version: opening });
  return (
    <Page
      title={id ? `Edit ${id}` : 'New schedule'}
      parent={{ label: 'Schedules', to: '/schedules' }}
      about="An input may hold {{ schedule.time }}, the time of the firing."
    >
      <Loaded query={scenarios}>
        {(all) =>
          id ? (
            <Loaded query={saved}>
              {(schedule) => <Editor scenarios={all} saved={schedule} />}
            </Loaded>
          ) : (
            <Editor scenarios={all} />
          )
        }
      </Loaded>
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
  const [choice, setChoice] = useState<Choice>({
    scenarioRef: saved?.scenarioRef ?? firstChoice(scenarios),
    templateId: saved?.templateId,
  });
  // Only what differs from the defaults is kept, so that the schedule follows its template.
  const [inputs, setInputs] = useState<JsonObject | undefined>(saved?.inputs ?? {});
  const form = useLaunchForm(choice);

  const definition = { ...choice, ...timing, overlap, inputs };
  const save = useAction(
    () =>
      saved
        ? client.request<Schedule>('PATCH', at`/schedules/${saved.id}`, {
            body: { ...definition, templateId: choice.templateId ?? null },
          })
        : post<Schedule>('/schedules', { ...definition, id: id.trim() || undefined }),
    { showsError: true, onDone: (schedule) => navigate(`/schedules/${schedule.id}`) },
  );
  const errors = fieldErrors(save.error);

  return (
    <Form onSubmit={save.mutate}>
      <Tiles least={390} top>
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
            {({ formSchema, defaults }) => (
              <InputsEditor
                key={json(choice)}
                schema={formSchema}
                initial={{ ...defaults, ...inputs }}
                errors={errors}
                onChange={(next) =>
                  setInputs(
                    next &&
                      Object.fromEntries(
                        Object.entries(next).filter(
                          ([name, value]) => json(value) !== json(defaults[name]),
                        ),
                      ),
                  )
                }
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
                data={OVERLAPS}
                value={overlap}
                onChange={setOverlap}
              />
            </SimpleGrid>
          </Panel>
          <Failure error={save.error} />
          <Group justify="flex-end">
            <WriteButton
              type="submit"
              variant="filled"
              size="sm"
              disabled={!inputs}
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

function TimingPanel({
  timing,
  onChange,
}: {
  timing: Timing;
  onChange: (timing: Timing) => void;
}): ReactNode {
  const { cron, every, timezone } = timing;
  const zones = useMemo(() => [...new Set(['UTC', ...Intl.supportedValuesOf('timeZone')])], []);
  const [settled] = useDebouncedValue(timing, 300);
  const preview = useApi<{ nextTimes: string[] }>('/schedules/preview', { body: settled });
  const errors = fieldErrors(preview.error);
  const kinds = (
    <SegmentedControl
      aria-label="Kind of timing"
      data={['Cron', 'Interval']}
      value={cron === undefined ? 'Interval' : 'Cron'}
      onChange={(kind) =>
        onChange(kind === 'Cron' ? { cron: '0 9 * * *', timezone } : { every: '1h', timezone })
      }
    />
  );
  return (
    <Panel title="When" aside={kinds}>
      <SimpleGrid cols={2} spacing={12}>
        {cron === undefined ? (
          <TextInput
            label="Every"
            description="Such as 90s, 15m or 2h"
            value={every}
            error={errors.get('every')}
            onChange={({ target }) => onChange({ every: target.value, timezone })}
          />
        ) : (
          <TextInput
            label="Cron expression"
            description="Minute, hour, day, month, weekday"
            value={cron}
            error={errors.get('cron')}
            onChange={({ target }) => onChange({ cron: target.value, timezone })}
          />
        )}
        <Autocomplete
          label="Time zone"
          data={zones}
          limit={8}
          value={timezone}
          error={errors.get('timezone')}
          onChange={(zone) => onChange({ ...timing, timezone: zone })}
        />
      </SimpleGrid>
      {errors.size === 0 && <Failure error={preview.error} />}
      {preview.data && !preview.isPlaceholderData && (
        <>
          <Text fw={600}>{timingInWords(settled)}</Text>
          <Times times={preview.data.nextTimes} timeZone={settled.timezone} />
        </>
      )}
    </Panel>
  );
}
