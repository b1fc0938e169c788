import fc from 'fast-check';
import { GRAIN_MS } from '../../lib/store/totals/buckets';

export const EPOCH = Date.parse('2026-03-01');

const { day, hour, minute } = GRAIN_MS;

/** A time on or near the edge of a day, an hour or a minute, in the four days from `EPOCH`. */
export const bucketEdge = fc
  .tuple(
    fc.nat(3),
    fc.constantFrom(0, 1, 5, 23),
    fc.constantFrom(0, 1, 59),
    fc.constantFrom(-1, 0, 1, 30_000),
  )
  .map(([days, hours, minutes, ms]) => EPOCH + days * day + hours * hour + minutes * minute + ms);
