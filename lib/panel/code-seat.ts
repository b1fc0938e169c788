import path from 'node:path';
import { hashOf } from '../gateway/record-keys';
import type { GatewayAccess } from '../hosting/bootstrap';
import { sourceStamp } from '../hosting/source-stamp';
import type { CodeSeat } from '../run/panel/definition';
import { parseAnswer } from '../scenario/panels/answer';
import { mapValues } from '../scenario/values';
import { messageOf } from '../util/errors';
import { filesOf } from './files';
import { recordReply, withSeatTimeout, type SeatContext, type SeatReply } from './seat-context';

/** Runs the seat's `answer(case)` once for the run. A retry runs it again if its code has changed. */
export function askCodeSeat(seat: CodeSeat, context: SeatContext): Promise<SeatReply> {
  const source = hashOf(sourceStamp(path.dirname(seat.file)));
  return recordReply(context, context.openSeat().calls, {
    key: seat,
    isReusable: (reply) => 'answer' in reply && reply.source === source,
    ask: async () => ({ ...(await runCode(seat, context)), source }),
  });
}

async function runCode(seat: CodeSeat, context: SeatContext): Promise<SeatReply> {
  const { hosts, panel, seatCase } = context;
  const files = mapValues(await filesOf(context), ({ content }) => content);
  let opened: ReturnType<SeatContext['openSeat']> | undefined;
  function openAccess(): GatewayAccess {
    opened?.close();
    opened = context.openSeat();
    return opened.access;
  }

  return withSeatTimeout(seat.timeoutMs, context.dismissed, async (timeout) => {
    const stop = AbortSignal.any([timeout, context.stopped]);
    const { answer, failure, output } = await hosts.answerWithCode(seat, seatCase, {
      openAccess,
      stop,
      files,
    });
    context.onOutput(output);
    if (answer === undefined && timeout.aborted) {
      return { failure: { code: 'SEAT_TIMEOUT', message: messageOf(timeout.reason) } };
    }
    // Code may catch a model's error and return a default, which would turn an outage into a vote.
    const modelError = opened?.calls.lastError;
    if (modelError) {
      return {
        failure: { code: modelError.code, message: `Its model call failed: ${modelError.message}` },
      };
    }
    if (failure !== undefined) return { failure: { code: 'CODE_FAILED', message: failure } };
    try {
      return { answer: parseAnswer(panel.outcomes, answer) };
    } catch (error) {
      const message = `Its answer could not be read: ${messageOf(error)}`;
      return { failure: { code: 'ANSWER_UNREADABLE', message } };
    }
  });
}
