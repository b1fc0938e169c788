import { SessionStateSchema } from '../macp/generated/macp/v1/envelope_pb';
import type { SessionMetadata } from '../macp/generated/macp/v1/sessions_pb';
import { isRefusal } from '../macp/runtime-errors';
import { DEFAULT_POLICY, type SessionSnapshot, type SessionState } from '../run/observation';
import { callWithArchiveFallback } from './archived';
import type { RuntimeAccess } from './runtime-access';

export function toSnapshot(session: SessionMetadata): SessionSnapshot {
  const state = SessionStateSchema.value[session.state]?.name ?? 'SESSION_STATE_UNSPECIFIED';
  return {
    state: state as SessionState,
    initiator: session.initiator,
    participants: session.participants,
    modeName: session.mode,
    modeVersion: session.modeVersion,
    configurationVersion: session.configurationVersion,
    policyVersion: session.policyVersion || DEFAULT_POLICY,
    contextId: session.contextId || undefined,
    extensionKeys: session.extensionKeys,
    startedAtUnixMs: Number(session.startedAtUnixMs),
    expiresAtUnixMs: Number(session.expiresAtUnixMs),
  };
}

/**
 * Returns undefined if the session does not exist. Reading an overdue session makes the runtime
 * expire it.
 */
export async function readSession(
  runtime: RuntimeAccess,
  sessionId: string,
): Promise<SessionSnapshot | undefined> {
  try {
    const { metadata } = await callWithArchiveFallback(runtime, sessionId, (client) =>
      client.call('getSession', { sessionId }, runtime.asObserver),
    );
    return metadata && toSnapshot(metadata);
  } catch (error) {
    if (isRefusal(error, 'SESSION_NOT_FOUND')) return undefined;
    throw error;
  }
}
