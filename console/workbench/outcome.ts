import { BASIS_LABELS } from '../../lib/run/panel/describe';
import { reasonInCommitment } from '../../lib/run/panel/result';
import type { RunState } from '../../lib/run/state';
import { humanize } from '../ui/format';
import { toneOfDecision, type Tone } from '../ui/tag';

/** The text and colour that describe a run's decision, or its status if there is no decision. */
export function describeOutcome(
  { run, decision, participants, waitingFor }: RunState,
  isPanel: boolean,
): {
  tone: Tone;
  caption: string;
  headline: string;
  reason?: string;
} {
  const { status, errorCode = status, errorMessage } = run;
  if (decision.current?.finalized) {
    const { action, outcomePositive, resolvedBy, reasons, basis, review } = decision.current;
    const text = reasons?.join('\n') ?? '';
    return {
      tone: decision.current.unexpected ? 'warn' : toneOfDecision(action, outcomePositive, basis),
      caption: review?.by
        ? `Decided by ${review.by}, in a review`
        : basis
          ? `Decided ${BASIS_LABELS[basis]}`
          : `Decision, committed by ${resolvedBy}`,
      headline: humanize(action),
      reason: (basis ? reasonInCommitment(text) : text) || 'No reason was given.',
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
      const [wait] = waitingFor;
      const what = wait?.kind === 'remote' ? 'remote seat' : wait?.kind;
      if (what) return { tone: 'warn', caption, headline: `Waiting for a ${what}` };
      // A panel's seats send no message until all have answered.
      if (isPanel) return { tone: 'busy', caption, headline: 'Deliberating' };
      const notResponded = participants.filter(({ latestActivityAt }) => !latestActivityAt);
      const awaited = notResponded.map((each) => each.participantId).join(', ');
      return {
        tone: 'busy',
        caption,
        headline: 'Deliberating',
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
