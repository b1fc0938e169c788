import { asNumber, asObject, asText, type JsonObject } from '../../lib/run/json';
import { pluralize, humanize, formatJson, formatPercent } from './format';

/** Formats the main rules of a decision policy as [label, text] pairs. */
export function formatRules(rules: JsonObject = {}): [string, string | undefined][] {
  const voting = asObject(rules.voting) ?? {};
  const algorithm = asText(voting.algorithm);
  const threshold = asNumber(voting.threshold);
  const quorum = asObject(voting.quorum) ?? {};
  const commitment = asObject(rules.commitment) ?? {};
  // The runtime ignores a quorum that the commitment rules do not require.
  const voters = commitment.require_vote_quorum === true ? asNumber(quorum.value) : undefined;
  const objections = asObject(rules.objection_handling) ?? {};
  const authority = asText(commitment.authority);
  const minConfidence = asNumber(asObject(rules.evaluation)?.minimum_confidence);
  return [
    [
      'Voting',
      algorithm &&
        humanize(algorithm) +
          (threshold && algorithm !== 'unanimous' ? `, ${formatPercent(threshold)}` : ''),
    ],
    [
      'Quorum',
      voters
        ? quorum.type === 'percentage'
          ? `${voters}%`
          : pluralize(voters, 'vote')
        : undefined,
    ],
    [
      'Veto',
      objections.critical_severity_vetoes
        ? pluralize(asNumber(objections.veto_threshold) ?? 1, 'critical objection')
        : undefined,
    ],
    ['Confidence', minConfidence ? `At least ${formatPercent(minConfidence)}` : undefined],
    ['Commits', authority && humanize(authority)],
  ];
}

export const EXAMPLE_RULES = formatJson({
  voting: { algorithm: 'supermajority', threshold: 0.75 },
});
