import type { ModelCall } from '../../records/model-call';
import type { Seal, SealedBallot } from '../../records/seal';
import type { JsonObject } from '../../run/json';
import { toIso } from '../sql';
import type { Store } from '../store';
import type { BallotEntry } from './people-audit';

export type KeyPurpose = 'receipts' | 'seals';

export interface SealTables {
  /** `body` is JSON: a `Seal`. `copies` is a `SealCopies`, encoded by `RecordCodec`. */
  seals: { run_id: string; body: string; copies: string };
  /** The public half of every key that has signed. `jwk` is JSON. */
  public_keys: { signs: KeyPurpose; kid: string; jwk: string; added_at: number };
  /** One row: when this store was first opened by a release that seals. */
  sealing: { since: number };
}

/** The sealed records whose own rows may still change after the run has ended. */
interface SealCopies {
  ballots: SealedBallot[];
  failedCalls: ModelCall[];
}

export interface StoredSeal extends SealCopies {
  seal: Seal;
}

/** Does nothing if the run already has a seal or has been deleted. */
export async function saveSeal(
  { db, codec }: Store,
  { seal, ...copies }: StoredSeal,
): Promise<void> {
  const row = db
    .selectFrom('runs')
    .select((eb) => [
      'id',
      eb.cast(eb.val(JSON.stringify(seal)), 'text').as('body'),
      eb.cast(eb.val(codec.encode(seal.runId, copies)), 'text').as('copies'),
    ])
    .where('id', '=', seal.runId);
  await db
    .insertInto('seals')
    .columns(['run_id', 'body', 'copies'])
    .expression(row)
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

export async function findSeal(
  { db, codec }: Store,
  runId: string,
): Promise<StoredSeal | undefined> {
  const query = db.selectFrom('seals').select(['body', 'copies']).where('run_id', '=', runId);
  const row = await query.executeTakeFirst();
  return (
    row && { seal: JSON.parse(row.body) as Seal, ...codec.decode<SealCopies>(runId, row.copies) }
  );
}

/** People's ballots in a run, each with who cast it, from the audit log. */
export async function listBallots({ db }: Store, runId: string): Promise<SealedBallot[]> {
  const rows = await db
    .selectFrom('audit')
    .select(['actor', 'details'])
    .where('resource_id', '=', runId)
    .where('action', '=', 'run.ballot')
    .orderBy('created_at')
    .orderBy('id')
    .execute();
  return rows.map(({ actor, details }) => {
    const ballot = JSON.parse(details) as BallotEntry['details'];
    const { participantId, proposalId, vote, reason } = ballot;
    return { participantId, proposalId, vote, reason, castBy: actor };
  });
}

/** A key id names one key, so a new key with a stored id takes the old key's place. */
export async function savePublicKey(
  { db }: Store,
  signs: KeyPurpose,
  key: JsonObject,
): Promise<void> {
  const jwk = JSON.stringify(key);
  await db
    .insertInto('public_keys')
    .values({ signs, kid: String(key.kid), jwk, added_at: Date.now() })
    .onConflict((conflict) => conflict.columns(['signs', 'kid']).doUpdateSet({ jwk }))
    .execute();
}

/** Newest first. */
export async function listPublicKeys({ db }: Store, signs: KeyPurpose): Promise<JsonObject[]> {
  const rows = await db
    .selectFrom('public_keys')
    .select('jwk')
    .where('signs', '=', signs)
    .orderBy('added_at', 'desc')
    .orderBy('kid')
    .execute();
  return rows.map(({ jwk }) => JSON.parse(jwk) as JsonObject);
}

export async function readSealedSince({ db }: Store): Promise<string> {
  const { since } = await db.selectFrom('sealing').select('since').executeTakeFirstOrThrow();
  return toIso(since);
}
