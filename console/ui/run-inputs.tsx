import type { ReactNode } from 'react';
import type { JsonObject } from '../../lib/run/json';
import { inWords, valueInWords } from './format';
import { Facts, Folded, Muted } from './layout';

/** The inputs that a run was given. */
export function RunInputs({ of }: { of: JsonObject }): ReactNode {
  const inputs = Object.entries(of);
  if (inputs.length === 0) return <Muted>This run took no inputs.</Muted>;
  return (
    <Folded height={260}>
      <Facts
        of={inputs.map(([name, value]) => [inWords(name), valueInWords(value) || '(empty)'])}
      />
    </Folded>
  );
}
