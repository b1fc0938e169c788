import { Badge } from '@mantine/core';
import type { ReactNode } from 'react';
import { humanize } from './format';

export type Tone = 'good' | 'bad' | 'warn' | 'busy' | 'plain';

const TONE_PATTERNS: [Tone, RegExp][] = [
  ['good', /^(completed|succeeded|ok|allow(ed)?|approved?|accept(ed)?|healthy)$/i],
  ['bad', /^(failed|error|deny|denied|reject(ed)?|declined?|block|critical|high|unhealthy)$/i],
  ['warn', /^(suspended|paused|warning|review|step_up|medium)$/i],
  ['busy', /^(running|starting|binding_session|active|pending)$/i],
];

/** The colour for a status, vote, decision or severity. Chosen by the word alone. */
export const toneOf = (word: string): Tone =>
  TONE_PATTERNS.find(([, pattern]) => pattern.test(word.replace(/.*\./, '')))?.[0] ?? 'plain';

export function toneOfDecision(action: string, isPositive?: boolean, basis?: string): Tone {
  // A panel's Commitment is positive whenever an outcome won, even one such as `reject`.
  if (basis) return basis === 'otherwise' || basis === 'timeout' ? 'warn' : toneOf(action);
  // A step-up or a review is neither an approval nor a rejection, so it gets the warning colour.
  return toneOf(action) === 'warn' ? 'warn' : isPositive ? 'good' : 'bad';
}

export function Tag({ tone = 'plain', children }: { tone?: Tone; children: ReactNode }): ReactNode {
  return (
    <Badge component="span" className="tag" data-tone={tone}>
      {children}
    </Badge>
  );
}

export function Status({ value }: { value: string }): ReactNode {
  return <Tag tone={toneOf(value)}>{humanize(value)}</Tag>;
}

/** Only a live run acts on its decision. */
export function ModeTag({ mode }: { mode: string }): ReactNode {
  return <Tag tone={mode === 'live' ? 'warn' : 'plain'}>{humanize(mode)}</Tag>;
}
