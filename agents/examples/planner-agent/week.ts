import type { Session } from '../../sdk/node';

/** Contributed when no day is free. Last in `WEEK`, so the panel can converge on it like a day. */
export const NO_DAY = 'none';

export const WEEK = ['monday', 'tuesday', 'wednesday', 'thursday', 'friday', NO_DAY];

/** The index in `WEEK` of the participant's latest contribution, or -1 if there is none. */
export function latestDayIndex(
  participant: string,
  session: Session<'ext.multi_round.v1'>,
): number {
  const latest = session.messages('Contribute').findLast(({ sender }) => sender === participant);
  return latest ? WEEK.indexOf(latest.payload.value) : -1;
}
