import { z } from 'zod';
import { RUN_STATUSES } from '../../../lib/run/status';
import { uuid } from '../../params';
import { runFilterQuery } from './records';

/** The filter of `GET /runs`, with JSON's own lists and booleans. */
export const runFilterBody = z.strictObject({
  ...runFilterQuery.shape,
  status: z.array(z.enum(RUN_STATUSES)).min(1).optional(),
  tags: z.array(z.string()).max(100).optional(),
  batchId: uuid.optional(),
  includeArchived: z.boolean().optional(),
});
