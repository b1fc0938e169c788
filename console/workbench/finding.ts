import { owesBallot } from '../../lib/run/people';
import type { RunState } from '../../lib/run/state';
import { inWords } from '../ui/format';
import { toneOfDecision, type Tone } from '../ui/tag';

/** Where a run stands, in words. */
export function findingOf({ run, decision, participants }: RunState): {
  tone: Tone;
  kicker: string;
  headline: string;
  why?: string;
} {
  const { status, errorCode = status, errorMessage } = run;
  if (decision.current?.finalized) {
    const { action, outcomePositive, resolvedBy, reasons } = decision.current;
    return {
      tone: toneOfDecision(action, outcomePositive),
      kicker: `Decision, committed by ${resolvedBy}`,
      headline: inWords(action),
      why: reasons?.join('\n') || 'No reason was given.',
    };
  }
  const kicker = 'No decision yet';
  switch (status) {
    case 'failed':
    case 'cancelled':
      return {
        tone: status === 'failed' ? 'bad' : 'plain',
        kicker: `No decision · ${errorCode}`,
        headline: inWords(errorCode),
        why: errorMessage,
      };
    case 'queued':
      return {
        tone: 'plain',
        kicker,
        headline: 'Queued',
        why: 'It starts when there is room for its whole panel, or when an agent hosted elsewhere opens its session.',
      };
    case 'suspended':
      return {
        tone: 'warn',
        kicker,
        headline: 'Suspended',
        why: 'Its time limit stands still until it is resumed.',
      };
    case 'running': {
      const people = participants.filter(owesBallot);
      const silent = participants.filter(({ latestActivityAt }) => !latestActivityAt);
      const awaited = (people.length > 0 ? people : silent)
        .map((each) => each.participantId)
        .join(', ');
      return {
        tone: people.length > 0 ? 'warn' : 'busy',
        kicker,
        headline: people.length > 0 ? 'Waiting for a person' : 'Deliberating',
        why: awaited ? `Nothing has come from ${awaited} so far.` : 'Everyone has spoken.',
      };
    }
    default:
      return {
        tone: 'busy',
        kicker,
        headline: 'Starting',
        why: 'The panel is gathering and the session is being opened.',
      };
  }
}
