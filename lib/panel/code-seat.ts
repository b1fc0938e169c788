import { retryOnStore } from '../gateway/deps';
import type { CodeSeat, FileRef } from '../run/panel/definition';
import { parseAnswer } from '../scenario/panels/answer';
import { messageOf } from '../util/errors';
import { requireFile } from './files';
import { stepInputOf, withSeatTimeout, type SeatContext, type SeatReply } from './seat-context';

/** Runs the seat's `answer(case)` once for the run: its reply is recorded as a step. */
export async function askCodeSeat(seat: CodeSeat, context: SeatContext): Promise<SeatReply> {
  const { calls } = context.openSeat();
  const step = { name: 'answer', input: stepInputOf(context.seatCase, seat), occurrence: 0 };
  const recorded = await calls.startStep(step);
  if (recorded) return recorded.value as SeatReply;
  try {
    const reply = await runCode(seat, context);
    for (const signal of [context.dismissed, context.stopped, calls.run.signal]) {
      // Code that was interrupted has not failed.
      if ('failure' in reply) signal.throwIfAborted();
    }
    return (await calls.finishStep(step, { value: reply })).value as SeatReply;
  } finally {
    calls.failStep(step);
  }
}

async function runCode(seat: CodeSeat, context: SeatContext): Promise<SeatReply> {
  const { hosts, panel, seatCase } = context;
  const files = await filesOf(context);
  let opened: ReturnType<SeatContext['openSeat']> | undefined;
  const openAccess = () => (opened = context.openSeat()).access;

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
    if (failure !== undefined) {
      const isOverBudget = opened?.calls.lastError?.code === 'BUDGET_EXCEEDED';
      return {
        failure: { code: isOverBudget ? 'BUDGET_EXCEEDED' : 'CODE_FAILED', message: failure },
      };
    }
    try {
      return { answer: parseAnswer(panel.outcomes, answer) };
    } catch (error) {
      const message = `Its answer could not be read: ${messageOf(error)}`;
      return { failure: { code: 'ANSWER_UNREADABLE', message } };
    }
  });
}

async function filesOf({
  store,
  panel,
  seatCase,
  stopped,
}: SeatContext): Promise<Record<string, Buffer>> {
  const files: Record<string, Buffer> = {};
  for (const name of panel.fileInputs) {
    const ref = seatCase.inputs[name] as FileRef | undefined;
    if (ref)
      files[name] = (await retryOnStore(() => requireFile(store, ref.sha256), stopped)).content;
  }
  return files;
}
