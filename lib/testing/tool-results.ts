// Records or replays what the MCP servers of one test's model seats answer.
import type { InterceptTool } from '../panel/seat-context';
import { ToolUnavailableError } from '../tools/requests';
import type { RecordedToolResult } from './recording';

export function recordToolResults(): { intercept: InterceptTool; results: RecordedToolResult[] } {
  const results: RecordedToolResult[] = [];
  return {
    results,
    async intercept({ key }, ask) {
      const value = await ask();
      results.push({ ...key, value } as RecordedToolResult);
      return value;
    },
  };
}

/** Never starts or calls a server. `results` is undefined if no case has these inputs. */
export function replayToolResults(
  results: RecordedToolResult[] | undefined,
  onMiss: (seat: string, reason: string) => void,
): InterceptTool {
  return ({ key: { seat, requestHash, occurrence } }) => {
    const found = results?.find(
      (each) =>
        each.seat === seat && each.requestHash === requestHash && each.occurrence === occurrence,
    );
    if (found) return Promise.resolve(found.value);
    onMiss(
      seat,
      results
        ? 'its tools, or the calls that the guard permits, have changed'
        : 'the test is new, or its inputs have changed',
    );
    return Promise.reject(new ToolUnavailableError('The recording has no reply to this request.'));
  };
}
