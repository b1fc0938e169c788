import type { TemplateSummary } from '../../../lib/records/backtest';
import { formatTable } from '../../output/table';
import { oneLine } from '../../output/terminal';

type Confusion = NonNullable<TemplateSummary['agreement']>['confusion'];

const MISTAKES_SHOWN = 20;

/** The confusion matrix, or a list of the commonest mistakes if the matrix is wider than `width`. */
export function formatConfusion(confusion: Confusion, width: number): string[] {
  const matrix = formatMatrix(confusion);
  return matrix.every((line) => line.length <= width) ? matrix : formatMistakes(confusion);
}

function formatMatrix(confusion: Confusion): string[] {
  const labels = [...new Set(confusion.map(({ expected }) => expected))].sort();
  const decided = [...new Set(confusion.map(({ decision }) => decision))].sort();
  const countOf = (label: string, actual: string): number =>
    confusion.find(({ expected, decision }) => expected === label && decision === actual)?.count ??
    0;
  return formatTable(labels, {
    expected: (label) => label,
    ...Object.fromEntries(
      decided.map((actual) => [oneLine(`→ ${actual}`), (label: string) => countOf(label, actual)]),
    ),
  });
}

function formatMistakes(confusion: Confusion): string[] {
  const mistakes = confusion
    .filter(({ expected, decision }) => expected !== decision)
    .sort((a, b) => b.count - a.count);
  if (mistakes.length === 0) return ['No outcome was mistaken for another.'];
  const note =
    mistakes.length > MISTAKES_SHOWN ? ` (the commonest ${MISTAKES_SHOWN}; --json has all)` : '';
  return [
    '',
    `Kinds of mistake: ${mistakes.length}${note}`,
    ...formatTable(mistakes.slice(0, MISTAKES_SHOWN), {
      rows: ({ count }) => count,
      expected: ({ expected }) => expected,
      decision: ({ decision }) => decision,
    }),
  ];
}
