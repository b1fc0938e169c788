// Records or replays the replies of one test's remote seats.
import type { InterceptRemote } from '../panel/seat-context';
import type { RecordedReply } from './recording';

export function recordReplies(): { intercept: InterceptRemote; replies: RecordedReply[] } {
  const replies: RecordedReply[] = [];
  return {
    replies,
    async intercept({ seat, requestHash }, ask) {
      const reply = await ask();
      const result =
        'answer' in reply
          ? { answer: { ...reply.answer } }
          : { error: { code: reply.failure.code } };
      replies.push({ seat, requestHash, ...result });
      return reply;
    },
  };
}

/** Never asks a peer. `replies` is undefined if the recording has no case with these inputs. */
export function replayReplies(
  replies: RecordedReply[] | undefined,
  onMiss: (seat: string, reason: string) => void,
): InterceptRemote {
  function whyMissing(seat: string): string {
    if (!replies) return 'the test is new, or its inputs have changed';
    return replies.some((reply) => reply.seat === seat)
      ? 'its address, its headers or what it is shown has changed'
      : 'it was not asked when the test was recorded';
  }
  return ({ seat, requestHash }) => {
    const found = replies?.find((each) => each.seat === seat && each.requestHash === requestHash);
    if (found?.answer) return Promise.resolve({ answer: found.answer });
    if (!found) onMiss(seat, whyMissing(seat));
    const code = found?.error?.code ?? 'NOT_RECORDED';
    const message = found
      ? `The seat was absent when it was recorded (${code}).`
      : 'The recording has no reply to this request.';
    return Promise.resolve({ failure: { code, message } });
  };
}
