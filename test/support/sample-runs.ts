import { randomUUID } from 'node:crypto';
import type { RunDescriptor } from '../../lib/run/descriptor';
import { JOURNAL_VERSION, runHeader, type RunHeader } from '../../lib/run/header';
import { Journal } from '../../lib/run/journal';
import type { JsonObject } from '../../lib/run/json';
import type { Observation, SessionSnapshot } from '../../lib/run/observation';

const MODE = 'macp.mode.decision.v1';
const PANEL = ['chair', 'ada', 'bob'];

/** A scenario run of `chair`, `ada` and `bob`, for tests that need no runtime. */
export function sampleHeader(
  { ttlMs = 60_000, tags = [] as string[], metadata = {} as JsonObject } = {},
  parts: Partial<RunHeader> = {},
): RunHeader {
  const descriptor: RunDescriptor = {
    mode: 'live',
    runtime: { kind: 'rust' },
    session: {
      modeName: MODE,
      modeVersion: '1.0.0',
      configurationVersion: 'config.default',
      ttlMs,
      participants: PANEL.map((id) => ({ id })),
      metadata: { scenarioRef: 'sample/panel@1.0.0', ...metadata },
    },
    execution: { tags },
  };
  const scenario = {
    scenarioRef: 'sample/panel@1.0.0',
    templateId: 'default',
    title: 'A sample',
    inputs: {},
    sessionContext: {},
    initiator: 'chair',
    intent: 'test',
    kickoff: [],
    seats: PANEL.map((id) => ({
      participantId: id,
      role: id,
      agentRef: `${id}-agent`,
      kind: 'hosted' as const,
    })),
  };
  const createdAt = new Date().toISOString();
  return runHeader({
    runId: randomUUID(),
    createdAt,
    plan: { descriptor, scenario },
    journalVersion: JOURNAL_VERSION,
    ...parts,
  });
}

const now = () => new Date().toISOString();

export const admitted = (): Observation => ({ kind: 'admitted', at: now() });

export function sessionSeen(session: Partial<SessionSnapshot> = {}): Observation {
  return {
    kind: 'session',
    at: now(),
    session: {
      state: 'SESSION_STATE_OPEN',
      initiator: 'chair',
      participants: PANEL,
      modeName: MODE,
      modeVersion: '1.0.0',
      configurationVersion: 'config.default',
      policyVersion: 'policy.default',
      extensionKeys: [],
      startedAtUnixMs: Date.now(),
      expiresAtUnixMs: Date.now() + 60_000,
      ...session,
    },
  };
}

export function messageSeen(
  sequence: number | undefined,
  sender: string,
  messageType: string,
  payload: JsonObject = {},
  signalData?: JsonObject,
): Observation {
  const message = {
    sequence,
    messageId: randomUUID(),
    messageType,
    modeName: MODE,
    sender,
    payload,
    signalData,
  };
  return { kind: 'message', at: now(), message };
}

/** The messages of a session in which `ada` approves, `bob` rejects, and `chair` commits. */
export function sampleMessages(action = 'approve'): Observation[] {
  const proposalId = 'p1';
  return [
    messageSeen(1, 'chair', 'SessionStart'),
    messageSeen(2, 'chair', 'Proposal', { proposalId, option: 'approve' }),
    messageSeen(
      undefined,
      'ada',
      'Signal',
      { signalType: 'llm.call.completed' },
      { promptTokens: 1000, completionTokens: 100 },
    ),
    messageSeen(3, 'ada', 'Evaluation', { proposalId, recommendation: 'APPROVE', confidence: 0.9 }),
    messageSeen(4, 'bob', 'Evaluation', { proposalId, recommendation: 'BLOCK', confidence: 0.6 }),
    messageSeen(5, 'ada', 'Vote', { proposalId, vote: 'APPROVE' }),
    messageSeen(6, 'bob', 'Vote', { proposalId, vote: 'REJECT' }),
    messageSeen(7, 'chair', 'Commitment', {
      commitmentId: 'c1',
      action,
      reason: 'why not',
      outcomePositive: action === 'approve',
    }),
  ];
}

export function journalOf(observations: Observation[], header = sampleHeader()): Journal {
  const journal = new Journal(header);
  for (const observation of observations) journal.observe(observation);
  return journal;
}

export const decidedRun = (header = sampleHeader(), action?: string): Journal =>
  journalOf([admitted(), sessionSeen(), ...sampleMessages(action)], header);
