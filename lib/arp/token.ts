// The documents of a pairing: the proposal that invites, and the token that both owners signed.
import { z } from 'zod';

export const didSchema = z
  .string()
  .max(500)
  .regex(/^did:[a-z0-9]+:[\w.:%-]+$/, 'must be a DID, such as did:web:example.com');

export const connectionIdSchema = z
  .string()
  .regex(/^conn_[\w-]{4,200}$/, 'must be conn_ and 4 to 200 letters, digits, _ or -');

/** Loose, because any further field is part of the signed bytes. */
export const obligationSchema = z.looseObject({
  type: z.string().min(1),
  params: z.record(z.string(), z.unknown()),
});

const timeSchema = z.iso.datetime({ offset: true });

const sharedFields = {
  connection_id: connectionIdSchema,
  issuer: didSchema.describe("The subject's principal, who grants."),
  subject: didSchema.describe('The agent that is called.'),
  audience: didSchema.describe('The agent that may call.'),
  purpose: z.string().min(1),
  cedar_policies: z.array(z.string().min(1)).min(1),
  obligations: z.array(obligationSchema),
  scope_catalog_version: z.string().min(1),
  replaces: connectionIdSchema.optional().describe('An older connection, which this one ends.'),
};

export const tokenSchema = z.object({
  ...sharedFields,
  expires: timeSchema,
  sigs: z.record(didSchema, z.string()).describe("Each principal's signature, by its DID."),
});

export type ConnectionToken = z.infer<typeof tokenSchema>;
