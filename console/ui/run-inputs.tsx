import type { ReactNode } from 'react';
import type { JsonObject } from '../../lib/run/json';
import { isFileRef } from '../../lib/run/panel/files';
import { humanize, formatValue } from './format';
import { DescriptionList, Expandable, Muted } from './layout';
import { StoredFile } from './stored-file';

/** The inputs that a run was given. */
export function RunInputs({ inputs }: { inputs: JsonObject }): ReactNode {
  const entries = Object.entries(inputs);
  if (entries.length === 0) return <Muted>This run took no inputs.</Muted>;
  return (
    <Expandable height={260}>
      <DescriptionList
        items={entries.map(([name, value]) => [
          humanize(name),
          isFileRef(value) ? <StoredFile file={value} /> : formatValue(value) || '(empty)',
        ])}
      />
    </Expandable>
  );
}
