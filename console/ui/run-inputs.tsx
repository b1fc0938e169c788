import type { ReactNode } from 'react';
import type { JsonObject } from '../../lib/run/json';
import { humanize, formatValue } from './format';
import { DescriptionList, Expandable, Muted } from './layout';

/** The inputs that a run was given. */
export function RunInputs({ inputs }: { inputs: JsonObject }): ReactNode {
  const entries = Object.entries(inputs);
  if (entries.length === 0) return <Muted>This run took no inputs.</Muted>;
  return (
    <Expandable height={260}>
      <DescriptionList
        items={entries.map(([name, value]) => [humanize(name), formatValue(value) || '(empty)'])}
      />
    </Expandable>
  );
}
