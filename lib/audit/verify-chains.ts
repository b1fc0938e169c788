import {
  auditEntrySchema,
  GENESIS,
  hashOf,
  SUMMARY_FIELDS,
  summaryOf,
  type AuditEntry,
} from '../guard/audit-entry';
import { signalDataOf } from '../macp/json-bytes';
import type { RunEvent } from '../run/event';
import { asObject, asText } from '../run/json';
import { GUARD_SIGNALS } from '../run/message-events';
import { SEAT_ANSWERED } from '../run/panel/result';
import { isTerminalEvent } from '../run/status';

export type AuditedEvent = Pick<RunEvent, 'seq' | 'type' | 'data'>;

interface GuardSignal {
  seq: number;
  sender: unknown;
  entry: unknown;
}

interface GuardAudit {
  isIntact: boolean;
  /** One chain per start of a guarded agent. Store `head` elsewhere to detect a rewritten chain. */
  chains: { participant: string; chain: string; entries: number; head: string }[];
  /** Evidence that an event or entry was altered or is missing. */
  problems: string[];
  /** Possible losses that the events can neither prove nor rule out. */
  warnings: string[];
}

/** Verifies the guards' hash chains. `events` must be all of one run's events, up to `lastSeq`. */
export function verifyGuardChains(events: AuditedEvent[], lastSeq = 0): GuardAudit {
  const problems = missingEvents(events);
  const lastSeen = events.at(-1)?.seq ?? 0;
  if (lastSeen < lastSeq) problems.push(`The events after ${lastSeen} are missing, of ${lastSeq}.`);
  const warnings: string[] = [];
  const chains = new Map<string, AuditEntry[]>();
  const signalEntries = guardSignals(events);
  const signallers = new Set([...signalEntries.values()].map(({ sender }) => sender));

  for (const event of events) {
    const signal = signalEntries.get(event.data.messageId);
    if (!GUARD_SIGNALS.includes(event.type) || !(signal || event.data.entry)) continue;
    signalEntries.delete(event.data.messageId);
    const entry = auditEntrySchema.safeParse(event.data.entry).data;
    // The worker adds a model seat's entries itself. An agent's must all have come in Signals.
    const isFromWorker = event.data.messageId === undefined && !signallers.has(entry?.participant);
    const alteration = entry
      ? findAlteration(event, entry, isFromWorker ? event.data.entry : signal?.entry)
      : 'it has no readable entry';
    if (alteration) problems.push(`Event ${event.seq} was altered: ${alteration}.`);
    if (!entry) continue;
    const key = JSON.stringify([entry.participant, entry.chain]);
    const entries = chains.get(key) ?? [];
    chains.set(key, entries);
    entries.push(entry);
  }
  for (const { seq } of signalEntries.values())
    problems.push(`Event ${seq} received an audit entry that no guard event holds.`);

  const summaries = [...chains.values()].flatMap((entries) => {
    // MACP Signals are sent concurrently, so they may arrive in any order.
    entries.sort((a, b) => a.seq - b.seq);
    problems.push(...brokenLinks(entries));
    warnings.push(...unfinishedCalls(entries));
    return entries.slice(-1).map(({ participant, chain, self_hash: head }) => ({
      participant,
      chain,
      entries: entries.length,
      head,
    }));
  });
  if (!events.some(isTerminalEvent))
    warnings.push('No event ends the run: it was still going, or its last events are missing.');
  // A panel file's only guard is the worker's. In another run, a guard may have lost every entry.
  const isPanelRun =
    signallers.size === 0 && (chains.size > 0 || events.some(({ type }) => type === SEAT_ANSWERED));
  if (!isPanelRun) warnings.push(...signalGaps(events));
  return { isIntact: problems.length === 0, chains: summaries, problems, warnings };
}

function signalGaps(events: AuditedEvent[]): string[] {
  return events
    .filter(({ type, data }) => type === 'session.stream.gap' && data.missing === 'signals')
    .map(({ seq }) => `Event ${seq} marks a time in which Signals, and so entries, could be lost.`);
}

/** A hash chain cannot reveal that its last entry was removed, but a gap in `seq` can. */
function missingEvents(events: AuditedEvent[]): string[] {
  return events.flatMap(({ seq }, index) => {
    const expectedSeq = (events[index - 1]?.seq ?? 0) + 1;
    return seq === expectedSeq
      ? []
      : `Event ${expectedSeq} is missing or out of place: ${seq} stands there.`;
  });
}

/**
 * The entries in the received MACP Signals, by message id. Each entry is also in a guard event, so
 * the two copies can be compared.
 */
function guardSignals(events: AuditedEvent[]): Map<unknown, GuardSignal> {
  const signals = events.flatMap(({ seq, type, data }) => {
    const payload = type === 'message.received' ? asObject(data.payload) : undefined;
    if (!GUARD_SIGNALS.includes(asText(payload?.signalType) ?? '')) return [];
    const entry = signalDataOf(payload)?.entry;
    return entry ? [[data.messageId, { seq, sender: data.sender, entry }] as const] : [];
  });
  return new Map(signals);
}

function findAlteration(
  { type, data }: AuditedEvent,
  entry: AuditEntry,
  signalEntry: unknown,
): string | undefined {
  const { self_hash, ...body } = asObject(data.entry) ?? {};
  const differ = (a: unknown, b: unknown): boolean => hashOf(a) !== hashOf(b);
  if (hashOf(body) !== self_hash) return 'its entry does not match its hash';
  if (differ(signalEntry, data.entry)) return 'its entry is not the one that the Signal carried';
  const fieldPairs = {
    type: [type, entry.type],
    sender: [data.sender, entry.participant],
    participantId: [data.participantId, entry.participant],
    sessionId: [data.sessionId, entry.session],
    server: [data.server, entry.server],
    decodedPayload: [data.decodedPayload, { ...summaryOf(entry), entry }],
    ...Object.fromEntries(SUMMARY_FIELDS.map((key) => [key, [data[key], entry[key]]])),
  };
  const [field] = Object.entries(fieldPairs).find(([, [a, b]]) => differ(a, b)) ?? [];
  return field && `its ${field} differs from its entry`;
}

function brokenLinks(entries: AuditEntry[]): string[] {
  return entries.flatMap(({ participant, chain, seq, prev_hash }, index) => {
    const previous = entries[index - 1] ?? { seq: 0, self_hash: GENESIS };
    const where = `in chain ${chain} of ${participant}`;
    if (seq === previous.seq) return `Entry ${seq} appears twice ${where}.`;
    if (seq > previous.seq + 1) return `Entry ${previous.seq + 1} is missing ${where}.`;
    return prev_hash === previous.self_hash ? [] : `Entry ${seq} does not follow on ${where}.`;
  });
}

function unfinishedCalls(entries: AuditEntry[]): string[] {
  const ended = new Set(entries.flatMap((e) => (e.type === 'tool.called' ? [] : e.toolCallId)));
  return entries
    .filter(({ type, toolCallId }) => type === 'tool.called' && !ended.has(toolCallId))
    .map(
      ({ participant, tool, seq }) =>
        `${participant}'s call of ${tool} (entry ${seq}) has no outcome: ` +
        'the agent was stopped during it, or the entry is missing.',
    );
}
