// The documents of a pairing: the proposal that invites, and the token that both owners signed.
import { z } from 'zod';
import { mapValues } from '../scenario/values';

export const didSchema = z
  .string()
  .max(500)
  .regex(/^did:[a-z0-9]+:[\w.:%-]+$/, 'must be a DID, such as did:web:example.com');

export const connectionIdSchema = z
  .string()
  .regex(/^conn_[\w-]{4,200}$/, 'must be conn_ and 4 to 200 letters, digits, _ or -');

/** Loose, because any further field is part of the signed bytes. */
const obligationSchema = z.looseObject({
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

const signatureSchema = z.object({
  alg: z.literal('EdDSA'),
  kid: z.string(),
  value: z.string(),
});

export const proposalSchema = z.object({
  ...sharedFields,
  proposal_id: z.string().regex(/^prop_[\w-]{8,}$/, 'must be prop_ and 8 or more characters'),
  scope_selections: z
    .array(z.object({ id: z.string(), params: z.record(z.string(), z.unknown()).optional() }))
    .describe('Not signed, and never the basis of consent.'),
  required_vcs: z.array(z.string()),
  created_at: timeSchema,
  expires_at: timeSchema,
  sigs: z.record(didSchema, signatureSchema),
});

export type Proposal = z.infer<typeof proposalSchema>;

/** What both principals sign. */
export function signedFields(token: ConnectionToken): Omit<ConnectionToken, 'sigs'> {
  const { sigs, ...fields } = token;
  return fields;
}

/** The token has the signatures that the proposal has so far. */
export function tokenOf(proposal: Proposal): ConnectionToken {
  const { proposal_id, scope_selections, required_vcs, created_at, expires_at, sigs, ...shared } =
    proposal;
  return { ...shared, expires: expires_at, sigs: mapValues(sigs, ({ value }) => value) };
}

/** The form in which people carry a proposal or a token. */
export const toPayload = (document: Proposal | ConnectionToken): string =>
  Buffer.from(JSON.stringify(document)).toString('base64url');
