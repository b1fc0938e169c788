// One hash chain for each connection, in the format of ARP's reference software.
import { z } from 'zod';
import { GENESIS, hashOf } from '../guard/audit-entry';
import { jsonObjectSchema } from '../run/descriptor';
import { asObject } from '../run/json';
import { wellFormed } from '../scenario/panels/answer';
import { insertAuditRow, lastAuditRow, listAuditRows, type AuditRow } from '../store/arp-audit';
import type { Store } from '../store/store';
import { withWriteLock, type WriteTransaction } from '../store/transactions';
import { shorten } from '../util/text';

export const arpAuditEntrySchema = z.object({
  seq: z.number().int(),
  timestamp: z.string(),
  msg_id: z.string(),
  decision: z.enum(['allow', 'deny']),
  policies_fired: z.array(z.string()),
  obligations: z.array(z.object({ type: z.string(), params: jsonObjectSchema })),
  spend_delta_cents: z.number(),
  reason: z.string().nullable().describe('What happened. Null if the policy allowed a request.'),
  prev_hash: z.string(),
  self_hash: z.string(),
});

type ArpAuditEntry = z.infer<typeof arpAuditEntrySchema>;

/** For an event without a message, such as a pairing, `msg_id` is any id that names it. */
export type NewAuditEntry = Pick<ArpAuditEntry, 'msg_id' | 'decision'> &
  Partial<Omit<ArpAuditEntry, 'seq' | 'prev_hash' | 'self_hash'>>;

export const chainCheckSchema = z.object({
  isIntact: z.boolean(),
  length: z.number().int(),
  head: z
    .string()
    .describe("The last entry's hash. Keep it elsewhere to detect a rewritten chain."),
  problems: z.array(z.string()),
});

const MAX_REASON_CHARS = 500;
const MAX_PROBLEMS = 100;
const ROWS_PER_PAGE = 1000;

/** Takes the store's write lock. Inside a transaction that holds it, use `appendAuditIn`. */
export function appendAudit(
  store: Store,
  connectionId: string,
  entry: NewAuditEntry,
): Promise<void> {
  return withWriteLock(store, (tx) => appendAuditIn(tx, connectionId, entry));
}

export async function appendAuditIn(
  tx: WriteTransaction,
  connectionId: string,
  given: NewAuditEntry,
): Promise<void> {
  const last = await lastAuditRow({ db: tx }, connectionId);
  const body = {
    seq: last ? last.seq + 1 : 0,
    timestamp: given.timestamp ?? new Date().toISOString(),
    msg_id: given.msg_id,
    decision: given.decision,
    policies_fired: given.policies_fired ?? [],
    obligations: given.obligations ?? [],
    spend_delta_cents: given.spend_delta_cents ?? 0,
    reason: given.reason ? wellFormed(shorten(given.reason, MAX_REASON_CHARS)) : null,
    prev_hash: last?.self_hash ?? GENESIS,
  };
  const self_hash = hashOf(body);
  const entry = JSON.stringify({ ...body, self_hash });
  await insertAuditRow(tx, { connection_id: connectionId, seq: body.seq, self_hash, entry });
}

/** Oldest first. An entry that is no longer JSON is left out: `verifyAudit` reports it. */
export async function readAudit(
  store: Store,
  connectionId: string,
  page: { fromSeq: number; limit: number },
): Promise<ArpAuditEntry[]> {
  const rows = await listAuditRows(store, connectionId, page);
  return rows.flatMap((row) => (parseEntry(row) as ArpAuditEntry | undefined) ?? []);
}

export async function verifyAudit(
  store: Store,
  connectionId: string,
): Promise<z.infer<typeof chainCheckSchema>> {
  const problems: string[] = [];
  let [length, fromSeq, head] = [0, 0, GENESIS];
  for (;;) {
    const rows = await listAuditRows(store, connectionId, { fromSeq, limit: ROWS_PER_PAGE });
    if (rows.length === 0) return { isIntact: problems.length === 0, length, head, problems };
    for (const row of rows) {
      const problem = findProblem(row, fromSeq, head);
      if (problem && problems.length < MAX_PROBLEMS) problems.push(problem);
      [length, fromSeq, head] = [length + 1, row.seq + 1, row.self_hash];
    }
  }
}

function findProblem(row: AuditRow, expectedSeq: number, previousHash: string): string | undefined {
  if (row.seq !== expectedSeq) return `Entry ${expectedSeq} is missing.`;
  const { self_hash, ...body } = parseEntry(row) ?? {};
  if (self_hash !== row.self_hash || body.seq !== row.seq || hashOf(body) !== self_hash)
    return `Entry ${row.seq} was altered: it does not match its hash.`;
  if (body.prev_hash !== previousHash) return `Entry ${row.seq} does not follow the one before it.`;
  return undefined;
}

function parseEntry({ entry }: AuditRow): Record<string, unknown> | undefined {
  try {
    return asObject(JSON.parse(entry));
  } catch {
    return undefined;
  }
}
