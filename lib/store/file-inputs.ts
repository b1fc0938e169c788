import type { FileRef } from '../run/panel/definition';
import { filesOfPlan } from '../run/panel/files';
import type { RunPlan } from '../run/plan';
import { ConveneError } from '../util/errors';
import { reserveFile } from './files';
import type { Store } from './store';

/** Returns the plan's files. Throws `VALIDATION_ERROR` if one is not stored as it is described. */
export async function checkFileInputs(store: Store, plan: RunPlan): Promise<FileRef[]> {
  const files = filesOfPlan(plan);
  for (const { input, file } of files) {
    const problem = findProblem(file, await reserveFile(store, file.sha256));
    if (problem) throw new ConveneError('VALIDATION_ERROR', `input "${input}": ${problem}`);
  }
  return files.map(({ file }) => file);
}

export function describeMissingFile(sha256: string): string {
  return `no file with the SHA-256 ${sha256} is stored; upload it with POST /files`;
}

function findProblem(given: FileRef, stored: FileRef | undefined): string | undefined {
  if (!stored) return describeMissingFile(given.sha256);
  const key = (['mediaType', 'size'] as const).find((each) => given[each] !== stored[each]);
  return key && `${key} is ${given[key]}, but the stored file's is ${stored[key]}`;
}
