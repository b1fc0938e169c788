import { existsSync, realpathSync } from 'node:fs';
import { OBLIGATIONS } from '../guard/obligations';
import { parseGuardPolicy } from '../guard/policy';
import { isInside } from '../util/folders';
import { didYouMean } from '../util/nearest-name';
import { readTextFile, TextFileError } from '../util/text-file';
import {
  displayPath,
  errorAt,
  errorIn,
  startOfFile,
  type Finding,
  type Location,
  type Problem,
} from './problem';
import { resolveIncludePath } from './reading/document';
import type { Scenario } from './reading/pack-files';

/** Limited because the policy text is stored in the run's plan and sent to every agent. */
const MAX_BYTES = 128 * 1024;

export interface LoadedPolicy {
  text?: string;
  /** Errors in the spec's `guardPolicy` value. */
  findings: Finding[];
  /** Errors inside the Cedar file. */
  problems: Problem[];
}

/** Reads and validates a launch's Cedar file. `policyPath` is relative to the scenario's folder. */
export function loadGuardPolicy(scenario: Scenario, policyPath: string | undefined): LoadedPolicy {
  if (policyPath === undefined) return { findings: [], problems: [] };
  const file = resolveIncludePath(scenario.file, policyPath);
  const pathError = checkPolicyPath(file, scenario.packsRoot);
  if (pathError) {
    const finding = errorIn(['launch', 'guardPolicy'], `guardPolicy ${pathError}: ${policyPath}`);
    return { findings: [finding], problems: [] };
  }
  return readGuardPolicy(file);
}

export function readGuardPolicy(file: string): LoadedPolicy {
  try {
    const text = readTextFile(file, { maxBytes: MAX_BYTES }).replace(/\r\n?/g, '\n');
    return { text, findings: [], problems: checkPolicy(file, text) };
  } catch (error) {
    if (!(error instanceof TextFileError)) throw error;
    return {
      findings: [],
      problems: [errorAt({ ...startOfFile(file), line: error.line ?? 1 }, error.reason)],
    };
  }
}

function checkPolicyPath(file: string, packsRoot: string): string | undefined {
  if (!/\.cedar$/i.test(file)) return 'must end in .cedar';
  if (!isInside(packsRoot, file)) return 'escapes PACKS_DIR';
  if (!existsSync(file)) return 'not found';
  const isInsideRoot = isInside(realpathSync(packsRoot), realpathSync(file));
  return isInsideRoot ? undefined : 'escapes PACKS_DIR through a symbolic link';
}

export function locateOffset(file: string, text: string, offset: number): Location {
  const lines = text.slice(0, Math.max(offset, 0)).split('\n');
  return { file: displayPath(file), line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };
}

function checkPolicy(file: string, text: string): Problem[] {
  const errorAtOffset = (offset: number, message: string): Problem =>
    errorAt(locateOffset(file, text, offset), message);
  const { rules, errors } = parseGuardPolicy(text);
  if (errors.length > 0) return errors.map(({ offset, message }) => errorAtOffset(offset, message));
  if (rules.size === 0)
    return [errorAtOffset(0, 'the file has no policy, so it denies everything')];

  return [...rules.values()].flatMap((rule) =>
    rule.invalidAnnotations.map(({ annotation, why }) => {
      const hint = OBLIGATIONS.includes(annotation) ? '' : didYouMean(annotation, OBLIGATIONS);
      const offset = text.indexOf(rule.text) + rule.text.search(`@\\s*${annotation}\\b`);
      return errorAtOffset(offset, `@${annotation} ${why}${hint}`);
    }),
  );
}
