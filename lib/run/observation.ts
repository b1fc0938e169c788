import type { EventDraft } from './event';
import type { JsonObject } from './json';

export type SessionState = `SESSION_STATE_${
  'UNSPECIFIED' | 'OPEN' | 'SUSPENDED' | 'RESOLVED' | 'EXPIRED' | 'CANCELLED'}`;

export function isSessionOver(state: SessionState): boolean {
  return /_(RESOLVED|EXPIRED|CANCELLED)$/.test(state);
}

/** The policy that the runtime applies to a session that names none. */
export const DEFAULT_POLICY = 'policy.default';

export interface SessionSnapshot {
  state: SessionState;
  initiator: string;
  participants: string[];
  modeName: string;
  modeVersion: string;
  configurationVersion: string;
  policyVersion: string;
  contextId?: string;
  extensionKeys: string[];
  startedAtUnixMs: number;
  expiresAtUnixMs: number;
}

export interface ObservedMessage {
  /**
   * The position in the session's history, from 1. Absent for MACP Signals and Progress, which the
   * runtime does not store.
   */
  sequence?: number;
  messageId: string;
  messageType: string;
  modeName: string;
  sender: string;
  payload: JsonObject;
  payloadTypeName?: string;
  /** A MACP Signal's `data`, if that is a JSON object. */
  signalData?: JsonObject;
  /** Set if `payload` was truncated: the artifact that holds the full payload. */
  fullPayloadArtifactId?: string;
  /** For a message that reports model usage: its cost at list prices, or null if unknown. */
  listPriceUsd?: number | null;
}

/**
 * Something that happened outside the workflow. Observations arrive as Temporal signals and are the
 * only source of events. Temporal records signals in a fixed order before the workflow sees them,
 * so every execution of a workflow task numbers the events the same way.
 */
export type Observation = { at: string } & (
  | { kind: 'admitted' }
  | { kind: 'session'; session: SessionSnapshot; policy?: JsonObject }
  | { kind: 'message'; message: ObservedMessage }
  /**
   * The session is over and all its messages are reported. `state` is absent if there is no
   * session.
   */
  | { kind: 'ended'; state?: SessionState }
  /** Any other event. Notes are deduplicated by `key`. */
  | { kind: 'note'; key: string; event: Omit<EventDraft, 'ts'> }
);

export type Note = Observation & { kind: 'note' };

export function note(key: string, event: Note['event']): Note {
  return { kind: 'note', key, event, at: new Date().toISOString() };
}

/** An event about a seat that a run has at most once, such as `participant.failed`. */
export function seatNote(type: string, participantId: string): Note {
  const subject = { kind: 'participant', id: participantId };
  return note(`${type} ${participantId}`, { type, subject, data: { participantId } });
}
