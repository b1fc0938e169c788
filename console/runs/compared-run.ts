import { emptyState, foldEvents } from '../../lib/run/fold';
import type { RunRecord } from '../../lib/run/record';
import { at, useApi } from '../data/api';
import type { RunScenario } from '../data/responses';
import { useRunEvents } from '../data/run-events';
import { duration, inWords, percent } from '../ui/format';
import { gistOf, opinionsOf, VOTE_WORDS } from '../workbench/opinions';

export const SECTIONS = ['Outcome', 'Inputs', 'Votes', 'Set-up'] as const;

/** What there is to compare in a run, once it has all arrived. */
export function useComparedRun(id: string): {
  error?: Error | null;
  sections?: Record<(typeof SECTIONS)[number], object | undefined>;
} {
  const record = useApi<RunRecord>(at`/runs/${id}`);
  const scenario = useApi<RunScenario>(at`/runs/${id}/scenario`);
  const { events, error } = useRunEvents(id);
  if (!record.data || scenario.data === undefined || events.length < record.data.lastEventSeq)
    return { error: record.error ?? scenario.error ?? error };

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
