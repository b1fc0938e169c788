import { z } from 'zod';
import { jsonObjectSchema } from './descriptor';

export const artifactSchema = z.object({
  id: z.string(),
  runId: z.string(),
  kind: z.enum(['trace', 'json', 'report', 'log', 'bundle']),
  label: z.string(),
  uri: z.string().nullable(),
  inline: jsonObjectSchema.nullable(),
  createdAt: z.string(),
});

/** Something kept beside a run's events. An agent's output is a `log` of `{participantId, text}`. */
export type Artifact = z.infer<typeof artifactSchema>;
