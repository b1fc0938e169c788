import { Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { BacktestCheck } from '../../lib/records/backtest';
import { describeEstimate } from '../../lib/run/backtest-cost';
import { DataTable } from '../ui/data-table';
import { formatValue, humanize, pluralize } from '../ui/format';
import { Muted, Panel } from '../ui/layout';
import { Notice } from '../ui/states';

const PROBLEMS_SHOWN = 10;

/** The result of parsing a file: problems, assumptions, and the first rows as scenario inputs. */
export function FileCheck({
  check: { rowCount, problemCount, problems, notes, columns, preview, estimate },
}: {
  check: BacktestCheck;
}): ReactNode {
  type Row = BacktestCheck['preview'][number];
  const usedColumns = columns.flatMap(({ input, isExpected, expectedField, header }, index) =>
    input || isExpected || expectedField
      ? {
          header: humanize(input ?? header),
          cell: ({ inputs, cells }: Row) => (
            <Text truncate>
              {formatValue(input && Object.hasOwn(inputs, input) ? inputs[input] : cells[index])}
            </Text>
          ),
        }
      : [],
  );
  return (
    <>
      {problemCount > 0 && (
        <Notice
          tone="bad"
          title={`${pluralize(problemCount, 'problem')}, to fix in the file or under reading options`}
        >
          {problems
            .slice(0, PROBLEMS_SHOWN)
            .map(({ message }) => message)
            .join('\n')}
        </Notice>
      )}
      {notes.length > 0 && <Notice tone="plain">{notes.join('\n')}</Notice>}
      {problemCount === 0 && <Notice tone="plain">{describeEstimate(estimate)}</Notice>}
      {preview.length > 0 && (
        <Panel
          title="As the scenario will get them"
          aside={
            <Muted>
              {preview.length} of {pluralize(rowCount, 'row')}
            </Muted>
          }
          flush
        >
          <DataTable
            rows={preview}
            columns={[{ header: 'Row', width: 64, cell: ({ row }) => row }, ...usedColumns]}
          />
        </Panel>
      )}
    </>
  );
}
