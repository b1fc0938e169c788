import { Badge } from '@mantine/core';
import type { ReactNode } from 'react';
import { inWords } from './format';

export type Tone = 'good' | 'bad' | 'warn' | 'busy' | 'plain';

const WORDS: [Tone, RegExp][] = [
  ['good', /^(completed|succeeded|ok|allow(ed)?|approved?|accept(ed)?|healthy)$/i],
  ['bad', /^(failed|error|deny|denied|reject(ed)?|declined?|block|critical|high|unhealthy)$/i],
  ['warn', /^(suspended|paused|warning|review|step_up|medium)$/i],
  ['busy', /^(running|starting|binding_session|active|pending)$/i],
];

/** One colour for a word, whether it is a status, a vote, a decision or a severity. */
export const toneOf = (word: string): Tone =>
  WORDS.find(([, words]) => words.test(word.replace(/.*\./, '')))?.[0] ?? 'plain';

/** A step-up or a review is no yes, and yet no refusal. */
export const toneOfDecision = (action: string, isPositive?: boolean): Tone =>
  toneOf(action) === 'warn' ? 'warn' : isPositive ? 'good' : 'bad';

export function Tag({ tone = 'plain', children }: { tone?: Tone; children: ReactNode }): ReactNode {
  return (
    <Badge component="span" className="tag" data-tone={tone}>
      {children}
    </Badge>
  );
}

export function Status({ of }: { of: string }): ReactNode {
  return <Tag tone={toneOf(of)}>{inWords(of)}</Tag>;
}
