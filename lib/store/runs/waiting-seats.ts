import { isReviewOpen } from '../../run/panel/review';
import { waitingPeople } from '../../run/people';
import type { StoredRun } from '../../run/record';
import { contains, countQueryRows, type Page } from '../sql';
import type { Store } from '../store';
import type { WriteTransaction } from '../transactions';
import { encodeTag } from './row';

/** The `seat` of a run that waits for its review. */
export const REVIEW_SEAT = -1;

/** Syncs `waiting_seats` with the run's progress. Runs no SQL if no person has been asked. */
export async function saveWaitingSeats(
  tx: WriteTransaction,
  { header, progress }: StoredRun,
): Promise<void> {
  const { review } = progress;
  if (!review && !progress.participants.some(({ askedAt }) => askedAt)) return;
  const seats = header.plan.scenario?.seats ?? [];
  const toRow = (seat: number, askedAt: string, allowedKeys?: string[]) => ({
    run_id: header.runId,
    seat,
    asked_at: Date.parse(askedAt),
    allowed_keys: allowedKeys?.map(encodeTag).join('') ?? null,
  });
  const rows = waitingPeople(progress).map(({ id, askedAt }) => {
    const seat = seats.findIndex(({ participantId }) => participantId === id);
    return toRow(seat, askedAt!, seats[seat]?.allowedKeys);
  });
  if (isReviewOpen(review))
    rows.push(toRow(REVIEW_SEAT, review.requestedAt, header.plan.scenario?.panel?.review?.by));
  await tx.deleteFrom('waiting_seats').where('run_id', '=', header.runId).execute();
  if (rows.length > 0) await tx.insertInto('waiting_seats').values(rows).execute();
}

export interface SeatQuery extends Page {
  runId?: string;
  /** Only the seats that the API key with this name may fill. */
  openTo?: string;
}

/** The longest wait first. `seat` is an index into the plan's seats, or `REVIEW_SEAT`. */
export async function listWaitingSeats(
  store: Store,
  { runId, openTo, limit, offset }: SeatQuery,
): Promise<{ rows: { runId: string; seat: number }[]; total: number }> {
  const matching = store.db
    .selectFrom('waiting_seats')
    .$if(runId !== undefined, (query) => query.where('run_id', '=', runId!))
    .$if(openTo !== undefined, (query) =>
      query.where((eb) =>
        eb('allowed_keys', 'is', null).or(contains(store, 'allowed_keys', encodeTag(openTo!))),
      ),
    );
  const rows = await matching
    .select(['run_id as runId', 'seat'])
    .orderBy('asked_at')
    .orderBy('run_id')
    .orderBy('seat')
    .limit(limit)
    .offset(offset)
    .execute();
  return { rows, total: await countQueryRows(matching) };
}
