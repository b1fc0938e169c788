import path from 'node:path';
import { z } from 'zod';
import { ConveneError, type ErrorCode } from '../util/errors';
import type { Path } from './values';

export const problemSchema = z.object({
  severity: z.enum(['error', 'warning']),
  message: z.string(),
  file: z.string(),
  line: z.number().int(),
  column: z.number().int(),
});

export type Problem = z.infer<typeof problemSchema>;
export type Location = Pick<Problem, 'file' | 'line' | 'column'>;

/** An error or warning at a path in a value. It becomes a `Problem` once it has a file and line. */
export interface Finding extends Pick<Problem, 'severity' | 'message'> {
  path: Path;
}

export const errorIn = (path: Path, message: string): Finding => ({
  severity: 'error',
  message,
  path,
});
export const warningIn = (path: Path, message: string): Finding => ({
  severity: 'warning',
  message,
  path,
});
export const errorAt = (at: Location, message: string): Problem => ({
  severity: 'error',
  message,
  ...at,
});
export const warningAt = (at: Location, message: string): Problem => ({
  severity: 'warning',
  message,
  ...at,
});
export const isError = ({ severity }: Pick<Problem, 'severity'>): boolean => severity === 'error';

/** Prepends `key` to the path of each finding. */
export function prefixPaths(key: string | number, findings: Finding[]): Finding[] {
  return findings.map((finding) => ({ ...finding, path: [key, ...finding.path] }));
}

/** A path for messages: relative if it is inside the working directory, else unchanged. */
export function displayPath(file: string): string {
  const relative = path.relative(process.cwd(), file);
  return relative.startsWith('..') ? file : relative || '.';
}

export function startOfFile(file: string): Location {
  return { file: displayPath(file), line: 1, column: 1 };
}

export function formatLocation({ file, line, column }: Location): string {
  return `${file}:${line}:${column}`;
}

/**
 * Sorts by file, line and column, and drops duplicates, which arise because an included file is
 * checked once for every file that includes it.
 */
export function sortAndDedupeProblems(problems: Problem[]): Problem[] {
  const distinct = new Map(problems.map((each) => [formatLocation(each) + each.message, each]));
  return [...distinct.values()].sort(
    (a, b) => a.file.localeCompare(b.file) || a.line - b.line || a.column - b.column,
  );
}

/** Combines the errors in `problems`, each with its location, into one error. Ignores warnings. */
export function problemsError(code: ErrorCode, problems: Problem[]): ConveneError {
  const errors = sortAndDedupeProblems(problems.filter(isError));
  const message = errors.map((each) => `${formatLocation(each)}: ${each.message}`).join('\n');
  return new ConveneError(code, message, { metadata: { problems: errors } });
}
