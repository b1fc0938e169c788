import type { RulesSeat, SeatDefinition } from '../run/panel/definition';
import type { SeatResult } from '../run/panel/result';
import { parseAnswer } from '../scenario/panels/answer';
import { applyRules } from '../scenario/panels/rules';
import { messageOf } from '../util/errors';
import { shorten } from '../util/text';
import { askCodeSeat } from './code-seat';
import { askModelSeat } from './model-seat';
import { askRemoteSeat } from './remote-seat';
import { queueRules } from './rule-queue';
import type { SeatContext, SeatReply } from './seat-context';

const MAX_ABSENCE_REASON_CHARS = 2000;

/** A seat that fails is absent. This rejects only when the question itself is withdrawn. */
export async function askSeat(seat: SeatDefinition, context: SeatContext): Promise<SeatResult> {
  const reply = await replyOf(seat, context);
  if ('failure' in reply) {
    const { code: errorCode, message } = reply.failure;
    const reason = shorten(message, MAX_ABSENCE_REASON_CHARS);
    return { seat: seat.name, status: 'absent', outcome: null, reason, errorCode };
  }
  const { answer, model } = reply;
  const status = answer.outcome === null ? 'abstained' : 'answered';
  return { seat: seat.name, status, ...answer, model };
}

function replyOf(seat: SeatDefinition, context: SeatContext): Promise<SeatReply> {
  switch (seat.kind) {
    case 'model':
      return askModelSeat(seat, context);
    case 'code':
      return askCodeSeat(seat, context);
    case 'http':
    case 'a2a':
    case 'arp':
      return askRemoteSeat(seat, context);
    case 'rules':
      return queueRules(context.panel, () => {
        context.stopped.throwIfAborted();
        return askRulesSeat(seat, context);
      });
  }
}

function askRulesSeat({ rules }: RulesSeat, { panel, seatCase }: SeatContext): SeatReply {
  const { inputs, round, peers } = seatCase;
  try {
    const answer = applyRules(rules, { inputs, round, peers });
    if (!answer) return { answer: { outcome: null, reason: 'No rule applies.' } };
    return { answer: parseAnswer(panel.outcomes, answer) };
  } catch (error) {
    return { failure: { code: 'RULE_FAILED', message: messageOf(error) } };
  }
}
