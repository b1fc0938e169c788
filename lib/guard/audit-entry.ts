import { createHash } from 'node:crypto';
import canonicalize from 'canonicalize';
import { z } from 'zod';

/** The `prev_hash` of a chain's first entry. */
export const GENESIS = `sha256:${'0'.repeat(64)}`;

export const auditEntrySchema = z.looseObject({
  /**
   * The chain's id. It is new at each start of the agent, so a restart can be told from a truncated
   * chain.
   */
  chain: z.string(),
  seq: z.number().int().min(1),
  prev_hash: z.string(),
  self_hash: z.string(),
  session: z.string(),
  participant: z.string(),
  type: z.string(),
  tool: z.string().optional(),
  toolCallId: z.string().optional(),
  decision: z.enum(['allow', 'deny']),
  reasons: z.array(z.string()),
});

export type AuditEntry = z.infer<typeof auditEntrySchema>;

/**
 * Entry fields that a guard's MACP Signal repeats at its top level, for clients that read only that
 * level.
 */
export const SUMMARY_FIELDS = ['tool', 'toolCallId', 'decision', 'reasons'] as const;

export function summaryOf(entry: AuditEntry): Partial<AuditEntry> {
  return Object.fromEntries(SUMMARY_FIELDS.map((key) => [key, entry[key]]));
}

/** SHA-256 over the value's RFC 8785 form. */
export function hashOf(json: unknown): string {
  const hash = createHash('sha256').update(canonicalize(json) ?? 'null');
  return `sha256:${hash.digest('hex')}`;
}
