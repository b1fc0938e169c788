import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { agentProfile } from '../../../lib/manifest/agent-profile';
import { inputsSchema, scenarioRequestSchema } from '../../../lib/run/plan';
import { compileResponseSchema, toCompileResponse } from '../../../lib/scenario/compile-response';
import { defineRoutes, route } from '../../http/route';
import { idempotencyHeader, submitRun } from '../runs/submit-run';

const text = z.string();

export const exampleRoutes = defineRoutes((services) => {
  const { catalog, agents } = services;
  return [
    route({
      method: 'post',
      path: '/examples/run',
      summary: 'Compile a scenario and run it, as the MACP examples service does',
      headers: idempotencyHeader,
      body: scenarioRequestSchema.extend({
        inputs: inputsSchema,
        bootstrapAgents: z.boolean().default(true).describe('With false, nothing runs.'),
        submitToControlPlane: z.boolean().default(true).describe('With false, nothing runs.'),
      }),
      response: z.object({
        sessionId: text.optional().describe("The run's id, if one was started."),
        compiled: compileResponseSchema,
        hostedAgents: z.array(
          z.looseObject({
            participantId: text,
            agentRef: text,
            status: z.enum(['resolved', 'bootstrapped']),
          }),
        ),
        controlPlane: z.object({
          baseUrl: text,
          validated: z.boolean(),
          submitted: z.boolean(),
          runId: text.optional(),
          status: text.optional(),
          traceId: text.optional(),
        }),
      }),
      async handle({ body: { bootstrapAgents, submitToControlPlane, ...request }, ...context }) {
        const compiled = catalog.compile(request);
        const run =
          bootstrapAgents && submitToControlPlane
            ? await submitRun(services, context, () => ({ request, plan: compiled.plan }))
            : undefined;
        const status = run ? ('bootstrapped' as const) : ('resolved' as const);
        const seats = bootstrapAgents ? compiled.plan.scenario.seats : [];
        return {
          sessionId: run?.header.sessionId,
          compiled: toCompileResponse(compiled, run?.header.sessionId ?? randomUUID()),
          hostedAgents: seats.flatMap(({ participantId, role, agentRef, kind }) => {
            const agent = kind === 'hosted' && agents.get(agentRef);
            return agent ? { ...agentProfile(agent), participantId, role, status } : [];
          }),
          controlPlane: {
            baseUrl: `${context.req.protocol}://${context.req.host}`,
            validated: run !== undefined,
            submitted: run !== undefined,
            runId: run?.header.runId,
            status: run?.progress.status,
            traceId: run?.header.traceId,
          },
        };
      },
    }),
  ];
});
