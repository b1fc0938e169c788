import { z } from 'zod';
import { MACP_VERSION } from '../../../lib/macp/envelopes';
import { CapabilitiesSchema } from '../../../lib/macp/generated/macp/v1/discovery_pb';
import { messageToJson } from '../../../lib/macp/message-to-json';
import { jsonObjectSchema, type RunDescriptor } from '../../../lib/run/descriptor';
import { checkRunSize } from '../../../lib/run/size';
import type { Services } from '../../../lib/services';
import { findRun } from '../../../lib/store/runs/find';
import { isConveneError, messageOf } from '../../../lib/util/errors';
import { defineRoutes, route } from '../../http/route';
import { toConveneError } from '../../middleware/errors';
import { descriptorBody, prepareDescriptorRun } from './descriptor-run';

const validationSchema = z.object({
  valid: z.boolean(),
  errors: z.array(z.string()),
  warnings: z.array(z.string()),
  runtime: z.object({
    reachable: z.boolean(),
    supportedModes: z.array(z.string()),
    capabilities: jsonObjectSchema.optional(),
  }),
});

type Validation = z.infer<typeof validationSchema>;

export const runValidationRoutes = defineRoutes((services) => {
  return [
    route({
      method: 'post',
      path: '/runs/validate',
      summary: 'Check a descriptor against the packs and the runtime, and start nothing',
      access: 'read',
      body: descriptorBody,
      response: validationSchema,
      async handle({ body }) {
        const { errors, warnings, runtime } = await validateWithRuntime(services, body);
        errors.push(...(await findStartErrors(services, body)));
        if (body.session.metadata?.cancelCallback !== undefined) {
          warnings.push(
            'session.metadata.cancelCallback is dropped: a run is cancelled at the runtime.',
          );
        }
        return { valid: errors.length === 0, errors, warnings, runtime };
      },
    }),
  ];
});

/** Returns the errors with which `POST /runs` would reject the descriptor. */
async function findStartErrors(
  { catalog, store }: Services,
  descriptor: RunDescriptor,
): Promise<string[]> {
  let runId;
  try {
    const newRun = prepareDescriptorRun(catalog, descriptor);
    checkRunSize(newRun);
    ({ runId } = newRun);
  } catch (error) {
    if (isConveneError(error)) return [error.message];
    throw error;
  }
  const owner = runId && (await findRun(store, runId));
  if (!owner) return [];
  const key = descriptor.execution?.idempotencyKey;
  const isRepeat = key && key === owner.header.plan.descriptor.execution?.idempotencyKey;
  return isRepeat ? [] : [`session.sessionId belongs to run ${runId} already`];
}

async function validateWithRuntime(
  { runtime, policies }: Services,
  { session: { modeName, policyVersion } }: RunDescriptor,
): Promise<Omit<Validation, 'valid'>> {
  try {
    const request = { supportedProtocolVersions: [MACP_VERSION] };
    const initialized = await runtime.client.call('initialize', request, runtime.asObserver);
    const { supportedModes } = initialized;
    const errors = [];
    if (!supportedModes.includes(modeName)) {
      const modes = supportedModes.join(', ');
      errors.push(`session.modeName: the runtime has no mode "${modeName}"; it has ${modes}`);
    }
    if (policyVersion && !(await policies.find(policyVersion))) {
      errors.push(`session.policyVersion: there is no policy "${policyVersion}"`);
    }
    const capabilities =
      initialized.capabilities && messageToJson(CapabilitiesSchema, initialized.capabilities);
    return { errors, warnings: [], runtime: { reachable: true, supportedModes, capabilities } };
  } catch (error) {
    if (!toConveneError(error)) throw error;
    // Only a warning, because a run waits for an unreachable runtime.
    const warnings = [`The mode and the policy were not checked. ${messageOf(error)}`];
    return { errors: [], warnings, runtime: { reachable: false, supportedModes: [] } };
  }
}
