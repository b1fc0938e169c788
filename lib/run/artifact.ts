import { z } from 'zod';
import { jsonObjectSchema } from './descriptor';
import type { RunEvent } from './event';
import type { RunHeader } from './header';
import { spansOf } from './spans';

export const artifactSchema = z.object({
  id: z.string(),
  runId: z.string(),
  kind: z.enum(['trace', 'json', 'report', 'log', 'bundle']),
  label: z.string(),
  uri: z.string().nullable(),
  inline: jsonObjectSchema.nullable(),
  createdAt: z.string(),
});

/** Data stored beside a run's events. An agent's output is a `log` of `{participantId, text}`. */
export type Artifact = z.infer<typeof artifactSchema>;

/** Prepends a `trace` artifact with the run's spans, which is where MACP clients look for them. */
export function withTraceArtifact(
  header: RunHeader,
  events: RunEvent[],
  stored: Artifact[],
): Artifact[] {
  const { runId, traceId, createdAt } = header;
  const inline = { traceId, spans: spansOf(events) };
  // The trace artifact is never stored, so it can use the run's id without a clash.
  const trace = { id: runId, runId, label: 'Run trace', uri: null, inline, createdAt };
  return [{ ...trace, kind: 'trace' }, ...stored];
}
