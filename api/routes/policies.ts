import { z } from 'zod';
import { jsonObjectSchema } from '../../lib/run/descriptor';
import { BUILT_IN_POLICY_MODES, checkRules } from '../../lib/scenario/policies';
import { policyFileSchema } from '../../lib/scenario/policy-format';
import { POLICY_SOURCES, policyNotFound } from '../../lib/session/policy-registry';
import { ConveneError } from '../../lib/util/errors';
import { lowerCaseList } from '../http/params';
import { defineRoutes, route } from '../http/route';

const policySchema = z.object({
  policyId: z.string(),
  mode: z.string(),
  description: z.string(),
  rules: jsonObjectSchema,
  schemaVersion: z.number().int(),
  source: z.enum(POLICY_SOURCES).describe('Only `api` and `runtime` policies can be deleted.'),
  registeredAtUnixMs: z.number().optional(),
});

const newPolicySchema = z.object({
  policyId: z
    .string()
    .trim()
    .min(1, 'must not be blank')
    .max(200)
    .regex(/^\P{Cc}*$/u, 'must hold no control characters')
    .refine((id) => !BUILT_IN_POLICY_MODES.has(id), 'is the id of a built-in policy'),
  mode: policyFileSchema.shape.mode,
  description: z.string().default(''),
  rules: jsonObjectSchema,
  schemaVersion: policyFileSchema.shape.schema_version.default(1),
});

const params = z.object({ policyId: z.string() });
const okSchema = z.object({ ok: z.literal(true) });

export const policyRoutes = defineRoutes(({ policies }) => {
  return [
    route({
      method: 'get',
      path: '/runtime/policies',
      summary: 'List the policies that a run can name',
      query: z.object({
        mode: lowerCaseList.optional().describe('Only those that apply to any of them.'),
      }),
      response: z.array(policySchema),
      handle: async ({ query: { mode = [] } }) =>
        (await policies.list()).filter(
          (policy) => mode.length === 0 || [...mode, '*'].includes(policy.mode.toLowerCase()),
        ),
    }),
    route({
      method: 'get',
      path: '/runtime/policies/:policyId',
      summary: 'Read a policy',
      params,
      response: policySchema,
      async handle({ params: { policyId } }) {
        const policy = await policies.find(policyId);
        if (!policy) throw policyNotFound(policyId);
        return policy;
      },
    }),
    route({
      method: 'post',
      path: '/runtime/policies',
      summary: 'Register a policy, which persists across restarts of the runtime',
      body: newPolicySchema,
      response: okSchema,
      async handle({ body, audit }) {
        const { rules, mistakes } = checkRules(body.mode, body.rules);
        if (!rules) throw new ConveneError('INVALID_POLICY_DEFINITION', mistakes.join('; '));
        await policies.add({ ...body, rules });
        await audit('policy.register', body.policyId, { mode: body.mode });
        return { ok: true } as const;
      },
    }),
    route({
      method: 'delete',
      path: '/runtime/policies/:policyId',
      summary: 'Delete a policy. Open sessions keep its rules',
      params,
      response: okSchema,
      async handle({ params: { policyId }, audit }) {
        await policies.remove(policyId);
        await audit('policy.delete', policyId);
        return { ok: true } as const;
      },
    }),
  ];
});
