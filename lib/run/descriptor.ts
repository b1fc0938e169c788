import { v5 as uuidV5 } from 'uuid';
import { z } from 'zod';
import { UUID } from './header';
import type { JsonObject } from './json';

export const jsonObjectSchema = z.record(z.string(), z.unknown());

/** The runtime refuses a longer TTL. */
export const MAX_TTL_MS = 24 * 60 * 60 * 1000;
export const MAX_PARTICIPANTS = 1000;

export const runModeSchema = z.enum(['live', 'sandbox']);

export const requesterSchema = z.object({
  actorId: z.string().optional(),
  actorType: z.enum(['user', 'service', 'system']).optional(),
});

/** A run as MACP clients describe it: one session, without scenarios or agents. */
export const descriptorSchema = z.object({
  mode: runModeSchema,
  runtime: z.object({ kind: z.string().min(1), version: z.string().optional() }),
  session: z.object({
    sessionId: z.string().optional(),
    modeName: z.string().min(1),
    modeVersion: z.string().min(1),
    configurationVersion: z.string().min(1),
    policyVersion: z.string().optional(),
    ttlMs: z.number().int().positive().max(MAX_TTL_MS),
    participants: z
      .array(z.object({ id: z.string().min(1) }))
      .max(MAX_PARTICIPANTS)
      .default([]),
    metadata: jsonObjectSchema.optional(),
  }),
  execution: z
    .object({
      idempotencyKey: z.string().optional(),
      tags: z.array(z.string()).optional(),
      requester: requesterSchema.optional(),
    })
    .optional(),
});

export type RunDescriptor = z.infer<typeof descriptorSchema>;

/**
 * Drops `cancelCallback`, which may hold a secret and is unused: runs are cancelled at the runtime.
 */
export function withoutCancelCallback({ cancelCallback, ...metadata }: JsonObject): JsonObject {
  return metadata;
}

/** Deriving the run's id from the session's keeps two runs from sharing a session. */
export function runIdOfSession(sessionId: string): string {
  return UUID.test(sessionId) ? sessionId : uuidV5(sessionId, uuidV5.URL);
}
