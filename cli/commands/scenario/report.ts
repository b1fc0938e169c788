import {
  formatLocation,
  isError,
  sortAndDedupeProblems,
  type Problem,
} from '../../../lib/scenario/problem';
import { printable, printJson } from '../../output/terminal';

/** Prints the problems, and sets the exit code to 1 if one is an error. */
export function report(heading: string, found: Problem[], json = false): void {
  const problems = sortAndDedupeProblems(found);
  const errors = problems.filter(isError).length;
  const warnings = problems.length - errors;
  const lines = problems.map(
    (each) => `${isError(each) ? 'FAIL' : 'WARN'} ${each.message} [${formatLocation(each)}]`,
  );
  const verdict =
    errors > 0
      ? `FAILED (${errors} error(s), ${warnings} warning(s))`
      : warnings > 0
        ? `OK (${warnings} warning(s))`
        : 'OK';
  if (json) printJson({ ok: errors === 0, problems });
  else console.log(printable([heading, ...lines, verdict].join('\n')));
  if (errors > 0) process.exitCode = 1;
}
