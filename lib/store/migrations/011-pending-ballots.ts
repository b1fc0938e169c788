import type { Kysely } from 'kysely';
import { ownedByRun, required } from './columns';

export async function createPendingBallots({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('pending_ballots')
    .addColumn('run_id', 'text', ownedByRun)
    .addColumn('id', 'text', required)
    .addColumn('entry', 'text', required)
    .addPrimaryKeyConstraint('pending_ballots_once', ['run_id', 'id'])
    .execute();
}
