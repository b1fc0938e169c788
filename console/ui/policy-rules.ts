import { asNumber, asObject, asText, type JsonObject } from '../../lib/run/json';
import { counted, inWords, json, percent } from './format';

/** The rules that matter most in a decision policy, as labelled phrases. */
export function rulesInWords(rules: JsonObject = {}): [string, string | undefined][] {
  const voting = asObject(rules.voting) ?? {};
  const algorithm = asText(voting.algorithm);
  const threshold = asNumber(voting.threshold);
  const quorum = asObject(voting.quorum) ?? {};
  const commitment = asObject(rules.commitment) ?? {};
  // The runtime ignores a quorum that the commitment rules do not require.
  const voters = commitment.require_vote_quorum === true ? asNumber(quorum.value) : undefined;
  const objections = asObject(rules.objection_handling) ?? {};
  const authority = asText(commitment.authority);
  const leastConfidence = asNumber(asObject(rules.evaluation)?.minimum_confidence);
  return [
    [
      'Voting',
      algorithm &&
        inWords(algorithm) +
          (threshold && algorithm !== 'unanimous' ? `, ${percent(threshold)}` : ''),
    ],
    [
      'Quorum',
      voters ? (quorum.type === 'percentage' ? `${voters}%` : counted(voters, 'vote')) : undefined,
    ],
    [
      'Veto',
      objections.critical_severity_vetoes
        ? counted(asNumber(objections.veto_threshold) ?? 1, 'critical objection')
        : undefined,
    ],
    ['Confidence', leastConfidence ? `At least ${percent(leastConfidence)}` : undefined],
    ['Commits', authority && inWords(authority)],
  ];
}

export const EXAMPLE_RULES = json({ voting: { algorithm: 'supermajority', threshold: 0.75 } });
