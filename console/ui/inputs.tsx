import { Spoiler } from '@mantine/core';
import type { ReactNode } from 'react';
import type { JsonObject } from '../../lib/run/descriptor';
import { inWords, valueInWords } from './format';
import { Facts, Muted } from './layout';

/** Text of any length, cut to `height` until the reader asks for more. */
export function Folded({
  height = 60,
  children,
}: {
  height?: number;
  children: ReactNode;
}): ReactNode {
  return (
    <Spoiler maxHeight={height} showLabel="Show all" hideLabel="Show less">
      {children}
    </Spoiler>
  );
}

/** The inputs that a run was given. */
export function Inputs({ of }: { of: JsonObject }): ReactNode {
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
