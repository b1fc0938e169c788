import type { WireEvent } from '../../lib/run/event';
import { isTerminalEvent } from '../../lib/run/status';

/** Asserts that `seq` counts from 1 without gaps, and that the only terminal event is the last. */
export function expectCompleteEventLog(events: WireEvent[]): void {
  expect(events.map(({ seq }) => seq)).toEqual(events.map((_, index) => index + 1));
  expect(events.filter(isTerminalEvent)).toEqual([events.at(-1)]);
}
