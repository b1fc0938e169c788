import { isDeepStrictEqual } from 'node:util';
import { isModeName } from '../../../lib/macp/modes';
import {
  descriptorSchema,
  runIdOfSession,
  withoutCancelCallback,
  type RunDescriptor,
} from '../../../lib/run/descriptor';
import { UUID } from '../../../lib/run/header';
import { asObject, asText } from '../../../lib/run/json';
import type { ScenarioRequest } from '../../../lib/run/plan';
import type { Catalog } from '../../../lib/scenario/catalog';
import type { NewRun } from '../../../lib/temporal/run-control';
import { ConveneError } from '../../../lib/util/errors';

const RANDOM_UUID = /^.{14}[47].{4}[89ab]/;
const TOKEN = /^[\w-]{22,128}$/;

const DECISION_MODE = 'macp.mode.decision.v1';

/**
 * A descriptor in a request. Of its own modes, the runtime opens only a decision without
 * participants. An extension mode has its own rule, which is left to the runtime.
 */
export const descriptorBody = descriptorSchema.refine(
  ({ session: { modeName, participants } }) =>
    participants.length > 0 || modeName === DECISION_MODE || !isModeName(modeName),
  { path: ['session', 'participants'], error: `may be empty only in ${DECISION_MODE}` },
);

/** Returns the reason why the runtime would reject a session id, if any. */
function sessionIdProblem(sessionId: string | undefined): string | undefined {
  if (sessionId === undefined) return undefined;
  const isValid = UUID.test(sessionId)
    ? RANDOM_UUID.test(sessionId) && sessionId === sessionId.toLowerCase()
    : TOKEN.test(sessionId);
  return isValid
    ? undefined
    : 'session.sessionId must be a lower-case UUID of version 4 or 7, or 22 to 128 base64url characters';
}

/** A descriptor compiled by Convene runs its scenario. For others, the session is only recorded. */
export function prepareDescriptorRun(catalog: Catalog, given: RunDescriptor): NewRun {
  const { sessionId, ...session } = given.session;
  const problem = sessionIdProblem(sessionId);
  if (problem) throw new ConveneError('VALIDATION_ERROR', problem);
  const runId = sessionId && runIdOfSession(sessionId);
  const metadata = session.metadata && withoutCancelCallback(session.metadata);
  const descriptor = { ...given, session: { ...session, metadata } };

  const request = scenarioRequestFrom(descriptor);
  if (!request) return { runId, sessionId, plan: { descriptor } };
  const compiled = catalog.compile(request).plan;
  const panelOf = (d: RunDescriptor): unknown => [d.session.modeName, d.session.participants];
  if (!isDeepStrictEqual(panelOf(descriptor), panelOf(compiled.descriptor))) {
    throw new ConveneError(
      'VALIDATION_ERROR',
      `session.modeName or session.participants differ from those of ${request.scenarioRef}. ` +
        'Compile it again, or drop session.metadata.compiledBy to host the agents yourself.',
    );
  }
  const { policyVersion } = compiled.descriptor.session;
  if (compiled.scenario.panel && session.policyVersion !== policyVersion) {
    throw new ConveneError(
      'VALIDATION_ERROR',
      `session.policyVersion is not that of ${request.scenarioRef}, whose policy follows from its file. Compile it again.`,
    );
  }
  const { scenario } = compiled;
  // The given ref may have no version.
  descriptor.session.metadata = { ...metadata, scenarioRef: scenario.scenarioRef };
  return { runId, sessionId, request, plan: { descriptor, scenario } };
}

function scenarioRequestFrom({
  mode,
  session,
  execution,
}: RunDescriptor): ScenarioRequest | undefined {
  const { compiledBy, scenarioRef, templateId, inputs, runLabel } = session.metadata ?? {};
  if (compiledBy !== 'convene') return undefined;
  return {
    scenarioRef: asText(scenarioRef) ?? '',
    templateId: asText(templateId),
    mode,
    inputs: asObject(inputs),
    runLabel: asText(runLabel),
    tags: execution?.tags,
    requester: execution?.requester,
  };
}
