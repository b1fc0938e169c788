// Whether an export without a seal is of an older run, or had its seal removed.
import type { KeySet, Receipt } from '../../records/receipt';
import type { JsonObject } from '../../run/json';

export function checkMissingSeal(
  exported: JsonObject,
  receipt: Receipt | undefined,
  { sealedSince }: KeySet,
  requireSeal: boolean,
): { problems: string[]; warnings: string[] } {
  // A receipt's time may be in whole seconds.
  const since = Math.floor(Date.parse(sealedSince ?? '') / 1000) * 1000;
  const isRecent = receipt !== undefined && Date.parse(receipt.issued_at) >= since;
  // 0.1.0 had no panel files, but a pack could be named `panels`.
  const isPanel = isRecent && receipt.commitment.authority_scope.startsWith('panels/');
  const problem =
    (Boolean(exported.sealedCase) &&
      'The seal was removed: the export still has its sealedCase.') ||
    (isPanel && "The seal was removed: the receipt is of a panel file's run, which has one.") ||
    (requireSeal && 'The export has no seal, and --require-seal asks for one.');
  if (problem) return { problems: [problem], warnings: [] };

  const age = isRecent
    ? `Its receipt was issued after this server began to seal runs (${sealedSince}). Unless the ` +
      'run was started before that, the seal was removed.'
    : 'That is right only for a run that Convene 0.1.0 started.';
  return {
    problems: [],
    warnings: [`THIS EXPORT HAS NO SEAL. ${age} --require-seal refuses such an export.`],
  };
}
