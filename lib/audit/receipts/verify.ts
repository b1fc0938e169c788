import { z } from 'zod';
import { receiptSchema, type KeySet, type Receipt } from '../../records/receipt';
import { asObject, type JsonObject } from '../../run/json';
import { checkMissingSeal } from '../seal/missing';
import { schemaProblems, verifySeal, type SealVerification } from '../seal/verify';
import { checkHash, checkSignature } from './authenticate';
import { compareDecision, compareSession } from './compare';

interface ReceiptVerification {
  checks: Partial<Record<'receipt' | 'signature' | 'hash' | 'session' | 'decision', string[]>>;
  /** The facts that the runtime signed. */
  attested?: Pick<Receipt, 'commitment'> &
    Record<'sessionId' | 'issuer' | 'issuedAt' | 'keyId', string>;
}

/** `attested` and `sealed` are present only if all checks pass. */
interface Verification extends ReceiptVerification, SealVerification {
  verified: boolean;
  /** The problems found by each check that could run. An empty list means that it passed. */
  checks: ReceiptVerification['checks'] & SealVerification['checks'];
}

/** Checks a run's export against `keys`. No key in the export itself is ever used. */
export function verifyExport(
  exported: JsonObject,
  keys: KeySet,
  { requireSeal = false } = {},
): Verification {
  const hasSeal = (exported.seal ?? null) !== null;
  // The seal says whether there must be a receipt.
  const { checks: receiptChecks, attested }: ReceiptVerification =
    hasSeal && exported.receipt === null ? { checks: {} } : verifyReceipt(exported, keys);
  const { sealed, ...bySeal } = hasSeal
    ? verifySeal(exported, keys)
    : verifyUnsealed(exported, keys, requireSeal);
  const checks = { ...receiptChecks, ...bySeal.checks };
  if (Object.values(checks).flat().length > 0)
    return { verified: false, checks, warnings: [], notCovered: [] };
  return { verified: true, ...bySeal, checks, attested, sealed };
}

function verifyReceipt(exported: JsonObject, keys: KeySet): ReceiptVerification {
  const malformed = exported.receipt
    ? schemaProblems(z.object({ receipt: receiptSchema }), exported)
    : ['The export has no receipt. Only a completed run in a standard mode has one.'];
  if (malformed.length > 0) return { checks: { receipt: malformed } };

  // Use the raw value: zod's parsed copy would drop a field named `__proto__`.
  const receipt = exported.receipt as Receipt;
  const { keyId, problems } = checkSignature(receipt, keys);
  const whole = withAllEvents(exported);
  const checks = {
    signature: problems,
    hash: checkHash(receipt),
    session: compareSession(whole, receipt),
    decision: compareDecision(whole, receipt),
  };
  const { session_id: sessionId, issuer, issued_at: issuedAt, commitment } = receipt;
  return {
    checks,
    attested: keyId ? { sessionId, issuer, issuedAt, keyId, commitment } : undefined,
  };
}

/** Adds the events that a sealed export's options left out. The seal checks its raw events. */
function withAllEvents(exported: JsonObject): JsonObject {
  const lists = [exported.canonicalEvents, asObject(exported.sealedCase)?.omittedEvents];
  if (!exported.seal || !lists.every(Array.isArray)) return exported;
  const rawEvents = exported.truncated ? [] : exported.rawEvents;
  return { ...exported, canonicalEvents: lists.flat(), rawEvents };
}

function verifyUnsealed(
  exported: JsonObject,
  keys: KeySet,
  requireSeal: boolean,
): SealVerification {
  const receipt = receiptSchema.safeParse(exported.receipt).data;
  const { problems, warnings } = checkMissingSeal(exported, receipt, keys, requireSeal);
  return {
    checks: problems.length > 0 ? { seal: problems } : {},
    warnings,
    notCovered: [
      'the inputs, the definition, the other messages, who sent what, and model calls. ' +
        'A change to them would not be noticed.',
    ],
  };
}
