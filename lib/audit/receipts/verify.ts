import { receiptSchema, type KeySet, type Receipt } from '../../records/receipt';
import type { JsonObject } from '../../run/json';
import { checkHash, checkSignature } from './authenticate';
import { compareDecision, compareSession } from './compare';

interface Verification {
  verified: boolean;
  /** What is wrong under each check that could be made. An empty list is a pass. */
  checks: Partial<Record<'receipt' | 'signature' | 'hash' | 'session' | 'decision', string[]>>;
  /** What the signature vouches for. Only when all checks pass. */
  attested?: Pick<Receipt, 'commitment'> &
    Record<'sessionId' | 'issuer' | 'issuedAt' | 'keyId', string>;
}

/** Checks a run's export against `keys`. No key in the export itself is ever used. */
export function verifyExport(exported: JsonObject, keys: KeySet): Verification {
  const { error } = receiptSchema.safeParse(exported.receipt);
  if (error) {
    const problems = exported.receipt
      ? error.issues.map(({ path, message }) => `${['receipt', ...path].join('.')}: ${message}`)
      : ['The export has no receipt. Only a completed run in a standard mode has one.'];
    return { verified: false, checks: { receipt: problems } };
  }

  // As it stands in the file: the parsed copy would lack a member named `__proto__`.
  const receipt = exported.receipt as Receipt;
  const { keyId, problems } = checkSignature(receipt, keys);
  const checks = {
    signature: problems,
    hash: checkHash(receipt),
    session: compareSession(exported, receipt),
    decision: compareDecision(exported, receipt),
  };
  if (!keyId || Object.values(checks).flat().length > 0) return { verified: false, checks };
  const { session_id: sessionId, issuer, issued_at: issuedAt, commitment } = receipt;
  return { verified: true, checks, attested: { sessionId, issuer, issuedAt, keyId, commitment } };
}
