import { Play } from 'lucide-react';
import type { ReactNode } from 'react';
import { client, useAction, useApi } from '../data/api';
import { formatScenarioRef } from '../launch/scenario-ref';
import { WriteButton } from '../ui/buttons';
import { Empty } from '../ui/states';

/** Users' own scenarios may have side effects, so samples come only from the shipped packs. */
const SHIPPED_PACKS = ['fraud', 'lending', 'claims', 'operations'];

export function StartSamplesButton(): ReactNode {
  const scenarios = useApi('GET /scenarios').data ?? [];
  const samples = scenarios
    .filter(({ packSlug }) => SHIPPED_PACKS.includes(packSlug))
    .flatMap((scenario) =>
      scenario.templates.map((templateId) => ({
        scenarioRef: formatScenarioRef(scenario),
        templateId,
        tags: ['sample'],
      })),
    );
  const startSamples = useAction(
    async () => {
      for (const sample of samples) await client.call('POST /runs', { body: sample });
    },
    { done: `${samples.length} sample runs were started.` },
  );
  return (
    samples.length > 0 && (
      <WriteButton
        variant="filled"
        leftSection={<Play />}
        loading={startSamples.isPending}
        onClick={() => startSamples.mutate()}
      >
        Play {samples.length} sample runs
      </WriteButton>
    )
  );
}

export function NoRunsYet(): ReactNode {
  return (
    <Empty title="No runs yet" action={<StartSamplesButton />}>
      Start one with “New run”, or play the shipped scenarios. They are real runs with real agents,
      and need no model key.
    </Empty>
  );
}
