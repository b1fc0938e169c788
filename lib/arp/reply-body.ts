// What a peer is told. Everything that leaves for a peer is made here.
import type { Decision } from '../run/decision';
import type { JsonObject } from '../run/json';
import type { StoredRun } from '../run/record';
import type { Connection } from './connections';
import { applyObligations, redactText } from './obligations';

export interface PeerError {
  code: string;
  message: string;
}

export type ReplyBody = { connection_id: string } & (
  | { decision: 'allow'; obligations: Connection['token']['obligations']; result: JsonObject }
  | { decision: 'deny'; reason: string; policies_fired: string[] }
);

/** A panel's own reason names its seats, their votes and its reviewers. */
const REASONS: Record<NonNullable<Decision['basis']>, string> = {
  rule: 'A rule of the panel decided.',
  vote: 'The panel voted for it.',
  otherwise: 'The panel did not agree, and this is its default.',
  review: 'A person decided.',
  timeout: 'Nobody reviewed the case in time, and this is the default.',
};

export function denial({ id }: Connection, reason: string, fired: string[] = []): ReplyBody {
  return { connection_id: id, decision: 'deny', reason, policies_fired: fired };
}

/** Undefined for an active connection. */
export function denialByState(connection: Connection): ReplyBody | undefined {
  const { state } = connection;
  return state === 'active' ? undefined : denial(connection, `connection_${state}`);
}

/** An error holds nothing of a decision, so it keeps its shape whatever the obligations. */
export function errorReply(connection: Connection, { code, message }: PeerError): ReplyBody {
  return allowed(connection, () => ({
    error: { code, message: redactText(message, connection.token.obligations) },
  }));
}

/** `run` has ended, or is undefined because it was deleted. */
export function runReply(connection: Connection, run: StoredRun | undefined): ReplyBody {
  const { status, decision, error } = run?.progress ?? {};
  if (status === 'completed' && decision) {
    const { obligations } = connection.token;
    return allowed(connection, () => applyObligations(resultOf(decision), obligations));
  }
  if (status === 'cancelled')
    return errorReply(connection, { code: 'run_cancelled', message: 'The run was cancelled.' });
  const message = `The run ended without a decision${error ? ` (${error.code})` : ''}.`;
  return errorReply(connection, { code: 'run_failed', message });
}

/** In the form of a seat's answer. */
function resultOf({ action, fields, confidence, basis, reasons }: Decision): JsonObject {
  return {
    outcome: action,
    fields: fields ?? {},
    ...(confidence !== undefined && !basis && { confidence }),
    reason: basis ? REASONS[basis] : reasons.join(' '),
  };
}

function allowed({ id, token }: Connection, makeResult: () => JsonObject): ReplyBody {
  let result: JsonObject;
  try {
    result = makeResult();
  } catch {
    // Only a pattern that takes too long gets here.
    const message = 'The obligations could not be applied, so the result is withheld.';
    result = { error: { code: 'obligation_failed', message } };
  }
  return { connection_id: id, decision: 'allow', obligations: token.obligations, result };
}
