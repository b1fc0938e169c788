import type { EventDraft } from './event';
import type { JsonObject } from './json';

export type SessionState = `SESSION_STATE_${
  'UNSPECIFIED' | 'OPEN' | 'SUSPENDED' | 'RESOLVED' | 'EXPIRED' | 'CANCELLED'}`;

export function isSessionOver(state: SessionState): boolean {
  return /_(RESOLVED|EXPIRED|CANCELLED)$/.test(state);
}

/** What the runtime applies to a session that names no policy. */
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
  /** Its place in the session's history, from 1. Signals and Progress are not stored: none. */
  sequence?: number;
  messageId: string;
  messageType: string;
  modeName: string;
  sender: string;
  payload: JsonObject;
  payloadTypeName?: string;
  /** A Signal's `data`, when that is a JSON object. */
  signalData?: JsonObject;
  /** Set when `payload` was cut to fit: the artifact that holds all of it. */
  fullPayloadArtifactId?: string;
}

/**
 * Something that happened outside the workflow. Observations reach it as signals, and they are the
 * only source of events. Signals are in history before the workflow sees them, and in a fixed
 * order, so every execution of a workflow task numbers the same events the same way.
 */
export type Observation = { at: string } & (
  | { kind: 'admitted' }
  | { kind: 'session'; session: SessionSnapshot; policy?: JsonObject }
  | { kind: 'message'; message: ObservedMessage }
  /** The session is over and all its messages have been reported. No `state`: there is none. */
  | { kind: 'ended'; state?: SessionState }
  /** Any other event. Two notes with one `key` count as one. */
  | { kind: 'note'; key: string; event: Omit<EventDraft, 'ts'> }
);

export type Note = Observation & { kind: 'note' };

export function note(key: string, event: Note['event']): Note {
  return { kind: 'note', key, event, at: new Date().toISOString() };
}
