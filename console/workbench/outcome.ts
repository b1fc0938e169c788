import { owesBallot } from '../../lib/run/people';
import type { RunState } from '../../lib/run/state';
import { humanize } from '../ui/format';
import { toneOfDecision, type Tone } from '../ui/tag';

/** The text and colour that describe a run's decision, or its status if there is no decision. */
export function describeOutcome({ run, decision, participants }: RunState): {
  tone: Tone;
  caption: string;
  headline: string;
  reason?: string;
} {
  const { status, errorCode = status, errorMessage } = run;
  if (decision.current?.finalized) {
    const { action, outcomePositive, resolvedBy, reasons } = decision.current;
    return {
      tone: toneOfDecision(action, outcomePositive),
      caption: `Decision, committed by ${resolvedBy}`,
      headline: humanize(action),
      reason: reasons?.join('\n') || 'No reason was given.',
    };
  }
  const caption = 'No decision yet';
  switch (status) {
    case 'failed':
    case 'cancelled':
      return {
        tone: status === 'failed' ? 'bad' : 'plain',
        caption: `No decision · ${errorCode}`,
        headline: humanize(errorCode),
        reason: errorMessage,
      };
    case 'queued':
      return {
        tone: 'plain',
        caption,
        headline: 'Queued',
        reason:
          'It starts when there is room for its whole panel, or when an agent hosted elsewhere opens its session.',
      };
    case 'suspended':
      return {
        tone: 'warn',
        caption,
        headline: 'Suspended',
        reason: 'Its time limit stands still until it is resumed.',
      };
    case 'running': {
      const people = participants.filter(owesBallot);
      const notResponded = participants.filter(({ latestActivityAt }) => !latestActivityAt);
      const awaited = (people.length > 0 ? people : notResponded)
        .map((each) => each.participantId)
        .join(', ');
      return {
        tone: people.length > 0 ? 'warn' : 'busy',
        caption,
        headline: people.length > 0 ? 'Waiting for a person' : 'Deliberating',
        reason: awaited ? `Nothing has come from ${awaited} so far.` : 'Everyone has spoken.',
      };
    }
    default:
      return {
        tone: 'busy',
        caption,
        headline: 'Starting',
        reason: 'The panel is gathering and the session is being opened.',
      };
  }
}
