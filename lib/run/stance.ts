import { asNumber, asText, asTexts, type JsonObject } from './json';

/** What a message says about a proposal, in the same terms for every mode. */
export interface Stance {
  action: string;
  confidence?: number;
  reasons: string[];
  vote?: 'allow' | 'deny';
}

const ALLOWING_WORDS = /^(approve|accept|allow|yes)$/i;
const DENYING_WORDS = /^(reject|deny|block|no)$/i;
const ALLOWING_TYPES = ['Accept', 'Approve', 'TaskAccept', 'HandoffAccept'];
const DENYING_TYPES = ['Reject', 'TaskReject', 'HandoffDecline'];

/** True if a message of this type is its sender's vote. An Evaluation is only a recommendation. */
export function isBallot(messageType: string): boolean {
  return ['Vote', 'Abstain', ...ALLOWING_TYPES, ...DENYING_TYPES].includes(messageType);
}

export function stanceOf(messageType: string, payload: JsonObject): Stance {
  const { vote, recommendation, action, option, reason, rationale, summary, reasons } = payload;
  const word = asTexts([vote, recommendation, action, option, payload.value])[0] ?? messageType;
  // Ignores `option`: a proposal's option may be "approve" without being a vote.
  const verdict = asText(vote) ?? asText(recommendation) ?? '';
  const allows = ALLOWING_TYPES.includes(messageType) || ALLOWING_WORDS.test(verdict);
  const denies = DENYING_TYPES.includes(messageType) || DENYING_WORDS.test(verdict);
  // Protobuf leaves a confidence of 0 out.
  const defaultConfidence = { Vote: 1, Evaluation: 0 }[messageType];
  return {
    action: word,
    confidence: asNumber(payload.confidence) ?? asNumber(defaultConfidence),
    reasons: [...asTexts([reason, rationale, summary]), ...asTexts(reasons)],
    vote: allows ? 'allow' : denies ? 'deny' : undefined,
  };
}
