import { emptyState, foldEvents } from '../../lib/run/fold';
import { useApi } from '../data/api';
import { useRunEvents } from '../data/run-events';
import { formatDuration, humanize, formatPercent } from '../ui/format';
import { statementLabel, collectOpinions, VOTE_LABELS } from '../workbench/opinions';

export const SECTIONS = ['Outcome', 'Inputs', 'Votes', 'Set-up'] as const;

/** Loads the values of a run that are compared. `sections` is undefined until all have loaded. */
export function useComparedRun(id: string): {
  error?: Error | null;
  sections?: Record<(typeof SECTIONS)[number], object | undefined>;
} {
  const record = useApi('GET /runs/:id', { params: { id } });
  const scenario = useApi('GET /runs/:id/scenario', { params: { id } });
  const { events, error } = useRunEvents(id);
  if (!record.data || scenario.data === undefined || events.length < record.data.lastEventSeq)
    return { error: record.error ?? scenario.error ?? error };

  const state = foldEvents(emptyState(id), events);
  const decision = state.decision.current?.finalized ? state.decision.current : undefined;
  const { metadata } = record.data;
  const votes = collectOpinions(state, events).map(
    ({ participantId, statement, vote }) =>
      [
        participantId,
        {
          recommendation: statement && humanize(statementLabel(statement)),
          confidence:
            statement?.confidence === undefined ? undefined : formatPercent(statement.confidence),
          vote: vote ? humanize(VOTE_LABELS[vote]) : 'None',
        },
      ] as const,
  );
  return {
    sections: {
      Outcome: {
        status: humanize(state.run.status),
        decision: decision && humanize(decision.action),
        reason: decision?.reasons?.join('; ') ?? state.run.errorMessage,
        signals:
          [...new Set(state.signals.signals.map(({ name }) => humanize(name)))].sort().join(', ') ||
          undefined,
        duration: formatDuration(metadata.durationMs),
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
