import { Group, Radio, Stack, Text, Textarea } from '@mantine/core';
import { useInputState } from '@mantine/hooks';
import { useState, type ReactNode } from 'react';
import type { Review } from '../../lib/records/review';
import type { JsonObject } from '../../lib/run/json';
import { describeFields, describeResult } from '../../lib/run/panel/describe';
import { client, useAction } from '../data/api';
import { SchemaFields } from '../launch/schema-fields';
import { WriteButton } from '../ui/buttons';
import { formatDateTime, humanize } from '../ui/format';
import { Muted } from '../ui/layout';
import { ErrorNotice } from '../ui/states';

const NO_ERRORS = new Map<string, string>();

export function PanelChoice({ panel }: Pick<Review, 'panel'>): ReactNode {
  return (
    <div>
      <Text fw={600}>The panel: {describeResult(panel)}</Text>
      <Muted>{[describeFields(panel.fields), panel.reason].filter(Boolean).join(' · ')}</Muted>
    </div>
  );
}

export function ReviewForm({
  review,
  canAnswer,
}: {
  review: Review;
  canAnswer: boolean;
}): ReactNode {
  const { runId, title, outcomes, panel, by, expiresAt, onTimeout } = review;
  const [outcome, setOutcome] = useState(panel.outcome);
  const [fields, setFields] = useState<JsonObject>(panel.fields);
  const [reason, setReason] = useInputState('');
  const answer = useAction(
    (chosen: string) => {
      // An omitted field would keep the panel's value, so an emptied one is sent as null.
      const entries = Object.entries(fields).map(([name, value]) => [name, value ?? null] as const);
      const body = { outcome: chosen, fields: Object.fromEntries(entries), reason };
      return client.call('POST /runs/:id/review', { params: { id: runId }, body });
    },
    { done: `Your review of “${title}” was sent.`, showsError: true },
  );
  function choose(name: string): void {
    setOutcome(name);
    setFields(name === panel.outcome ? panel.fields : {});
  }

  const schema = outcomes.find(({ name }) => name === outcome)?.fields;
  const isUnchanged =
    outcome === panel.outcome && JSON.stringify(fields) === JSON.stringify(panel.fields);
  const notes = [
    review.mode === 'sandbox' && 'This is a sandbox run, which sends nothing.',
    by && `For ${by.join(', ')} only.`,
    `Open until ${formatDateTime(expiresAt)};`,
    onTimeout ? `then the outcome is ${onTimeout}.` : 'then the run fails.',
    'The first answer is final.',
  ];
  return (
    <Stack gap={10}>
      <Radio.Group label="Outcome" value={outcome} onChange={choose}>
        <Stack gap={6} mt={4}>
          {outcomes.map(({ name, description }) => (
            <Radio
              key={name}
              value={name}
              label={humanize(name)}
              description={description}
              disabled={!canAnswer}
            />
          ))}
        </Stack>
      </Radio.Group>
      {schema && (
        <SchemaFields
          key={outcome}
          schema={schema}
          values={fields}
          defaults={{}}
          errors={NO_ERRORS}
          onChange={setFields}
        />
      )}
      <Textarea
        label="Reason"
        placeholder="Recorded with the decision"
        rows={2}
        maxLength={2000}
        disabled={!canAnswer}
        value={reason}
        onChange={setReason}
      />
      <ErrorNotice error={answer.error} />
      <Group gap={8}>
        <WriteButton
          variant="filled"
          disabled={!canAnswer || outcome === null || answer.isSuccess}
          loading={answer.isPending}
          onClick={() => answer.mutate(outcome!)}
        >
          {outcome === null ? 'Decide' : `${isUnchanged ? 'Confirm' : 'Decide on'} ${outcome}`}
        </WriteButton>
        <Muted>{notes.filter(Boolean).join(' ')}</Muted>
      </Group>
    </Stack>
  );
}
