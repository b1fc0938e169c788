import { receiptSchema, type KeySet, type Receipt } from '../../records/receipt';
import type { JsonObject } from '../../run/json';
import { checkHash, checkSignature } from './authenticate';
import { compareDecision, compareSession } from './compare';

interface Verification {
  verified: boolean;
  /** The problems found by each check that could run. An empty list means that it passed. */
  checks: Partial<Record<'receipt' | 'signature' | 'hash' | 'session' | 'decision', string[]>>;
  /** The signed facts. Present only if all checks pass. */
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

  // Use the raw value: zod's parsed copy would drop a field named `__proto__`.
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
