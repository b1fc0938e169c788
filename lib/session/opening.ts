import { messageIdFor } from '../macp/envelopes';
import { explainRefusal } from '../macp/payload-rules';
import { encodePayload, payloadTypeName } from '../macp/payloads';
import type { RuntimeClient } from '../macp/runtime-client';
import type { RunHeader } from '../run/header';
import type { KickoffMessage, ScenarioPlan } from '../run/plan';
import { callArchive, callWithArchiveFallback } from './archived';
import type { RuntimeAccess } from './runtime-access';

export type ScenarioHeader = RunHeader & { plan: { scenario: ScenarioPlan } };

/** Sends one of the orchestrator's messages. Sending the same `step` again has no effect. */
export async function sendStep(
  runtime: RuntimeAccess,
  { runId, sessionId, plan }: RunHeader,
  step: string,
  { from, messageType, payload, typeName }: Omit<KickoffMessage, 'to'>,
): Promise<{ duplicate: boolean }> {
  const fields = messageType === 'Signal' ? withCorrelationId(payload, sessionId) : payload;
  const message = {
    sessionId,
    mode: plan.descriptor.session.modeName,
    messageType,
    messageId: messageIdFor(runId, step),
    sender: from,
    payload: encodePayload(typeName, fields),
  };
  const send = (client: RuntimeClient) =>
    client.send(message, runtime.as(from)).catch((error: unknown) => {
      const participants = plan.descriptor.session.participants.map(({ id }) => id);
      throw explainRefusal(error, fields, { ...message, participants }) ?? error;
    });
  // On a runtime that has evicted the session, a repeated SessionStart would open a second session.
  return messageType === 'SessionStart' && runtime.archive?.has(sessionId)
    ? callArchive(runtime.archive, [sessionId], send)
    : callWithArchiveFallback(runtime, sessionId, send);
}

/** A MACP Signal is sent outside the session, and only this field links it to the run. */
function withCorrelationId(payload: KickoffMessage['payload'], sessionId: string): typeof payload {
  const { correlation_session_id, ...rest } = payload;
  return { ...rest, correlationSessionId: sessionId };
}

export async function startSession(runtime: RuntimeAccess, header: ScenarioHeader): Promise<void> {
  const { descriptor, scenario } = header.plan;
  const { modeName, modeVersion, configurationVersion, policyVersion, ttlMs } = descriptor.session;
  const { intent, maxSuspendMs, contextId, extensions } = scenario;
  const participants = descriptor.session.participants.map(({ id }) => id);
  const fields = {
    intent,
    participants,
    modeVersion,
    configurationVersion,
    policyVersion,
    ttlMs,
    maxSuspendMs,
    contextId,
    extensions,
  };
  await sendStep(runtime, header, 'session start', {
    from: scenario.initiator,
    messageType: 'SessionStart',
    typeName: payloadTypeName(modeName, 'SessionStart'),
    payload: Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)),
  });
}

export async function kickOff(runtime: RuntimeAccess, header: ScenarioHeader): Promise<void> {
  for (const [index, message] of header.plan.scenario.kickoff.entries()) {
    await sendStep(runtime, header, `kickoff ${index}`, message);
  }
}
