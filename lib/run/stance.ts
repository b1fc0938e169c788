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

/** Messages that are their sender's vote. An Evaluation only recommends. */
export function isBallot(messageType: string): boolean {
  return ['Vote', 'Abstain', ...ALLOWING_TYPES, ...DENYING_TYPES].includes(messageType);
}

export function stanceOf(messageType: string, payload: JsonObject): Stance {
  const { vote, recommendation, action, option, reason, rationale, summary, reasons } = payload;
  const word = asTexts([vote, recommendation, action, option, payload.value])[0] ?? messageType;
  // A proposal's option may well be "approve", which is no vote for it.
  const verdict = asText(vote) ?? asText(recommendation) ?? '';
  const allows = ALLOWING_TYPES.includes(messageType) || ALLOWING_WORDS.test(verdict);
  const denies = DENYING_TYPES.includes(messageType) || DENYING_WORDS.test(verdict);
  // Protobuf leaves a confidence of 0 out.
  const unstatedConfidence = { Vote: 1, Evaluation: 0 }[messageType];
  return {
    action: word,
    confidence: asNumber(payload.confidence) ?? asNumber(unstatedConfidence),
    reasons: [...asTexts([reason, rationale, summary]), ...asTexts(reasons)],
    vote: allows ? 'allow' : denies ? 'deny' : undefined,
  };
}
