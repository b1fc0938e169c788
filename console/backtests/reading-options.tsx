import { SimpleGrid, TextInput } from '@mantine/core';
import { useDisclosure } from '@mantine/hooks';
import type { ReactNode } from 'react';
import type { QueryOf } from '../../api/route-types';
import type { BacktestColumn } from '../../lib/records/backtest';
import { TextButton } from '../ui/buttons';
import { Filter } from '../ui/filters';
import { humanize } from '../ui/format';

export type ParseOptions = Pick<
  QueryOf<'POST /batches'>,
  keyof typeof NOTATIONS | 'sheet' | 'encoding'
> &
  Partial<Record<'column' | 'useDefault', string[]>>;

const NOTATIONS = {
  decimal: { point: 'Point: 1,234.5', comma: 'Comma: 1.234,5' },
  dates: { dmy: 'Day first', mdy: 'Month first' },
  percent: { fraction: '18% is 0.18', points: '18% is 18' },
  doubtful: { refuse: 'Refuse totals and errors', keep: 'Read them as written' },
};
const USE_DEFAULT = 'default';

interface ReadingOptionsProps {
  value: ParseOptions;
  onChange: (options: ParseOptions) => void;
  inputs: string[];
  columns?: BacktestColumn[];
}

/** Options for parsing an ambiguous file, named after the CLI flags that parse errors mention. */
export function ReadingOptions({
  value,
  onChange,
  inputs,
  columns = [],
}: ReadingOptionsProps): ReactNode {
  const [isOpen, { toggle }] = useDisclosure();
  const { column = [], useDefault = [] } = value;

  function setInputSource(input: string, source: string): void {
    const others = {
      column: column.filter((each) => !each.startsWith(`${input}=`)),
      useDefault: useDefault.filter((each) => each !== input),
    };
    if (source === USE_DEFAULT) others.useDefault.push(input);
    else if (source) others.column.push(source);
    onChange({ ...value, ...others });
  }

  return (
    <>
      <TextButton aria-expanded={isOpen} onClick={toggle}>
        {isOpen ? 'Hide reading options' : 'Reading options: numbers, dates and columns'}
      </TextButton>
      {isOpen && (
        <SimpleGrid cols={3} spacing={12}>
          {(['decimal', 'dates', 'percent', 'doubtful'] as const).map((name) => (
            <Filter
              key={name}
              label={humanize(name)}
              anyLabel="Detect"
              options={Object.entries(NOTATIONS[name]).map(([option, label]) => ({
                value: option,
                label,
              }))}
              value={value[name]}
              onChange={(option) => onChange({ ...value, [name]: option || undefined })}
            />
          ))}
          {(['sheet', 'encoding'] as const).map((name) => (
            <TextInput
              key={name}
              label={humanize(name)}
              placeholder="Detect"
              defaultValue={value[name]}
              onBlur={({ target }) => onChange({ ...value, [name]: target.value || undefined })}
            />
          ))}
          {inputs.map((input) => (
            <Filter
              key={input}
              label={humanize(input)}
              anyLabel="Column of that name"
              options={[
                { value: USE_DEFAULT, label: 'Use its default' },
                ...[...new Set(columns.map(({ header }) => header))].map((header) => ({
                  value: `${input}=${header}`,
                  label: `Column “${header}”`,
                })),
              ]}
              value={
                useDefault.includes(input)
                  ? USE_DEFAULT
                  : column.find((each) => each.startsWith(`${input}=`))
              }
              onChange={(source) => setInputSource(input, source)}
            />
          ))}
        </SimpleGrid>
      )}
    </>
  );
}
