import { z } from 'zod';

const text = z.string();
const hash = text.describe("`sha256:` and the hex digest of the part's RFC 8785 form.");

export const SEAL_FORMAT = 'convene-seal/1';

const caseHashesSchema = z.object({
  header: hash,
  inputs: hash,
  definition: hash,
  answers: hash,
  messages: hash,
  ballots: hash,
  review: hash,
  decision: hash,
  otherEvents: hash,
  artifacts: hash,
});

export type CaseHashes = z.infer<typeof caseHashesSchema>;

const callHashesSchema = z.object({ id: text, summary: hash, request: hash, reply: hash });

export type CallHashes = z.infer<typeof callHashesSchema>;

/** Convene's signature on a completed run. It covers every field but `jws`, even unknown ones. */
export const sealSchema = z.looseObject({
  format: z.literal(SEAL_FORMAT),
  runId: text,
  sealedAt: text,
  action: text,
  hashes: caseHashesSchema,
  modelCalls: z.array(callHashesSchema),
  files: z.array(z.object({ input: text, sha256: text })),
  receipt: hash.nullable().describe("Of the runtime's receipt. Null if there was none to seal."),
  jws: text.describe('A detached EdDSA JWS over the RFC 8785 form of the other fields.'),
});

export type Seal = z.infer<typeof sealSchema>;

export const sealedBallotSchema = z.strictObject({
  participantId: text,
  proposalId: text,
  vote: text,
  reason: text,
  castBy: text.describe('The name of the API key.'),
});

export type SealedBallot = z.infer<typeof sealedBallotSchema>;
