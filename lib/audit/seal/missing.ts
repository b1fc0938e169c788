// Whether an export without a seal is of an older run, or had its seal removed.
import { isFromSealedRun, type KeySet, type Receipt } from '../../records/receipt';
import type { JsonObject } from '../../run/json';

export function checkMissingSeal(
  exported: JsonObject,
  receipt: Receipt | undefined,
  { sealedSince }: KeySet,
  requireSeal: boolean,
): { problems: string[]; warnings: string[] } {
  const problem =
    (Boolean(exported.sealedCase) &&
      'The seal was removed: the export still has its sealedCase.') ||
    (receipt &&
      isFromSealedRun(receipt, sealedSince) &&
      `The seal was removed: this server has sealed every run since ${sealedSince}.`) ||
    (requireSeal && 'The export has no seal, and --require-seal asks for one.');
  if (problem) return { problems: [problem], warnings: [] };
  const warning =
    'This export has no seal. That is right only for a run that ended under Convene 0.1.0. ' +
    '--require-seal refuses such an export.';
  return { problems: [], warnings: [warning] };
}
