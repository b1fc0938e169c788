import type { Session } from '../../sdk/node';

/** Holding this says that no day is left. It ranks last, so the panel can converge on it too. */
export const NO_DAY = 'none';

export const WEEK = ['monday', 'tuesday', 'wednesday', 'thursday', 'friday', NO_DAY];

/** The place in the week of the day that a participant now holds, or -1 before it has named one. */
export function dayHeldBy(participant: string, session: Session<'ext.multi_round.v1'>): number {
  const latest = session.messages('Contribute').findLast(({ sender }) => sender === participant);
  return latest ? WEEK.indexOf(latest.payload.value) : -1;
}
