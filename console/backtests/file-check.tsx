import { Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { BatchCheck } from '../../lib/records/backtest';
import { DataTable } from '../ui/data-table';
import { counted, inWords, valueInWords } from '../ui/format';
import { Muted, Panel } from '../ui/layout';
import { Notice } from '../ui/states';

const PROBLEMS_SHOWN = 10;

/** How a file was read: its problems, what was assumed, and its first rows as inputs. */
export function FileCheck({
  check: { rowCount, problemCount, problems, notes, columns, preview },
}: {
  check: BatchCheck;
}): ReactNode {
  type Row = BatchCheck['preview'][number];
  const used = columns.flatMap(({ input, isExpected, header }, index) =>
    input || isExpected
      ? {
          header: inWords(input ?? header),
          cell: ({ inputs, cells }: Row) => (
            <Text truncate>
              {valueInWords(input && Object.hasOwn(inputs, input) ? inputs[input] : cells[index])}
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
          title={`${counted(problemCount, 'problem')}, to fix in the file or under reading options`}
        >
          {problems
            .slice(0, PROBLEMS_SHOWN)
            .map(({ message }) => message)
            .join('\n')}
        </Notice>
      )}
      {notes.length > 0 && <Notice tone="plain">{notes.join('\n')}</Notice>}
      {preview.length > 0 && (
        <Panel
          title="As the scenario will get them"
          aside={
            <Muted>
              {preview.length} of {counted(rowCount, 'row')}
            </Muted>
          }
          flush
        >
          <DataTable
            rows={preview}
            columns={[{ header: 'Row', width: 64, cell: ({ row }) => row }, ...used]}
          />
        </Panel>
      )}
    </>
  );
}
