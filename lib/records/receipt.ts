import { z } from 'zod';
import { jsonObjectSchema } from '../run/descriptor';

const text = z.string();

/** A `macp-receipt/1`. The signature covers every field but `attestations`, even unknown ones. */
export const receiptSchema = z.looseObject({
  receipt_format: z.literal('macp-receipt/1'),
  session_id: text,
  mode: text,
  // The hash is defined for exactly these fields.
  commitment: z.strictObject({
    commitment_id: text,
    action: text,
    authority_scope: text,
    reason: text,
    mode_version: text,
    policy_version: text,
    configuration_version: text,
    outcome_positive: z.boolean(),
    supersedes: z.strictObject({ session_id: text, commitment_hash: text }).optional(),
  }),
  commitment_hash: text,
  commitment_wire_b64: text,
  issuer: text,
  issued_at: text,
  attestations: z.array(z.looseObject({ type: text, jws: text.optional() })),
});

export type Receipt = z.infer<typeof receiptSchema>;

/** Seal keys are not in `keys`, where a receipt's verifier would take them for the runtime's. */
export const keySetSchema = z.object({
  keys: z.array(jsonObjectSchema).describe("The runtime's keys, the current ones first."),
  sealKeys: z.array(jsonObjectSchema).optional().describe("Convene's keys, which sign seals."),
  sealedSince: text.optional().describe('Runs started after this time are sealed.'),
});

export type KeySet = z.infer<typeof keySetSchema>;

export const RECEIPT_KEYS_PATH = '/.well-known/receipt-keys.json';

/** Whether the receipt dates from when its store sealed every run. Its time may be in whole seconds. */
export function isFromSealedRun({ issued_at }: Receipt, sealedSince: string | undefined): boolean {
  return Date.parse(issued_at) >= Math.floor(Date.parse(sealedSince ?? '') / 1000) * 1000;
}
