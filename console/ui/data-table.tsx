import { Group, Pagination, Table } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Paging } from '../data/url-state';
import { formatNumber } from './format';
import { Muted } from './layout';

export interface Column<Row> {
  header: ReactNode;
  cell: (row: Row) => ReactNode;
  /** Default: an equal share of the remaining width. */
  width?: number | string;
  alignRight?: boolean;
}

interface DataTableProps<Row> {
  rows: Row[];
  columns: Column<Row>[];
  /** Default: the row's position, which suits rows that hold no state. */
  keyOf?: (row: Row) => string;
  empty?: ReactNode;
}

export function DataTable<Row>({ rows, columns, keyOf, empty }: DataTableProps<Row>): ReactNode {
  if (rows.length === 0) return empty;
  return (
    <Table layout="fixed" highlightOnHover>
      <Table.Thead>
        <Table.Tr>
          {columns.map(({ header, width, alignRight }, index) => (
            <Table.Th key={index} w={width} ta={alignRight ? 'right' : undefined}>
              {header}
            </Table.Th>
          ))}
        </Table.Tr>
      </Table.Thead>
      <Table.Tbody>
        {rows.map((row, position) => (
          <Table.Tr key={keyOf?.(row) ?? position}>
            {columns.map(({ cell, alignRight }, index) => (
              <Table.Td key={index} ta={alignRight ? 'right' : undefined}>
                {cell(row)}
              </Table.Td>
            ))}
          </Table.Tr>
        ))}
      </Table.Tbody>
    </Table>
  );
}

export function Pager({ paging, total }: { paging: Paging; total: number }): ReactNode {
  const { limit, offset } = paging.query;
  if (total <= limit && offset === 0) return null;
  return (
    <Group className="panel-foot" justify="space-between">
      <Muted>
        {formatNumber(Math.min(offset + 1, total))}–{formatNumber(Math.min(offset + limit, total))}{' '}
        of {formatNumber(total)}
      </Muted>
      <Pagination
        size="sm"
        total={Math.max(Math.ceil(total / limit), paging.page)}
        value={paging.page}
        onChange={paging.setPage}
        getControlProps={(control) => ({ 'aria-label': `${control} page` })}
      />
    </Group>
  );
}
