import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { artifactSchema, withTraceArtifact } from '../../../lib/run/artifact';
import { note } from '../../../lib/run/observation';
import { inputsSchema } from '../../../lib/run/plan';
import { isTerminal } from '../../../lib/run/status';
import { readAllEvents } from '../../../lib/store/events/read';
import { deleteArtifact, listArtifacts, saveArtifacts } from '../../../lib/store/runs/artifacts';
import { getRun } from '../../../lib/store/runs/find';
import { sendNote } from '../../../lib/temporal/run-control';
import { idParams } from '../../http/params';
import { defineRoutes, route } from '../../http/route';

const singleLine = z.string().regex(/^\P{Cc}+$/u, 'must be one line of text');

const artifactBody = z.object({
  kind: artifactSchema.shape.kind,
  label: singleLine.max(500),
  // Clients render the URI as a link.
  uri: singleLine
    .max(2000)
    .refine((uri) => !/^\s*(javascript|vbscript|data):/i.test(uri), 'must name a place, not code')
    .nullish(),
  inline: inputsSchema.nullish(),
});

export const artifactRoutes = defineRoutes(({ store, temporal }) => {
  return [
    route({
      method: 'get',
      path: '/runs/:id/artifacts',
      summary: "List a run's trace, its agents' output and what was attached, oldest first",
      params: idParams,
      response: z.array(artifactSchema),
      async handle({ params: { id } }) {
        const { header } = await getRun(store, id);
        return withTraceArtifact(
          header,
          await readAllEvents(store, id),
          await listArtifacts(store, id),
        );
      },
    }),
    route({
      method: 'post',
      path: '/runs/:id/artifacts',
      summary: 'Attach an artifact. A run that has not ended also gets `artifact.created`',
      params: idParams,
      body: artifactBody,
      response: artifactSchema,
      async handle({ params: { id: runId }, body, audit }) {
        const { header, progress } = await getRun(store, runId);
        const { kind, label, uri = null, inline = null } = body;
        const id = randomUUID();
        const createdAt = new Date().toISOString();
        const artifact = { id, runId, kind, label, uri, inline, createdAt };
        await saveArtifacts(store, [artifact]);

        if (!isTerminal(progress.status)) {
          const created = note(`artifact ${id}`, {
            type: 'artifact.created',
            subject: { kind: 'artifact', id },
            data: { artifactId: id, kind, label, uri: uri ?? undefined, traceId: header.traceId },
          });
          await sendNote(temporal, runId, created).catch(async (error: unknown) => {
            // Rolled back, so that the caller's retry creates no duplicate.
            await deleteArtifact(store, id);
            throw error;
          });
        }
        await audit('run.attach', runId, { artifactId: id, label });
        return artifact;
      },
    }),
  ];
});
