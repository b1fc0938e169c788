import type { WireEvent } from '../../lib/run/event';
import { isTerminalEvent } from '../../lib/run/status';

/** `seq` runs 1, 2, 3, and one terminal event comes last. */
export function expectWholeHistory(events: WireEvent[]): void {
  expect(events.map(({ seq }) => seq)).toEqual(events.map((_, index) => index + 1));
  expect(events.filter(isTerminalEvent)).toEqual([events.at(-1)]);
}
