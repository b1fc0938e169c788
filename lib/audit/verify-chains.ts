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
import { isTerminalEvent } from '../run/status';

export type AuditedEvent = Pick<RunEvent, 'seq' | 'type' | 'data'>;

interface GuardAudit {
  isIntact: boolean;
  /** One for each start of a guarded agent. Keep `head` elsewhere to detect a rewritten chain. */
  chains: { participant: string; chain: string; entries: number; head: string }[];
  /** Something was altered, or is missing. */
  problems: string[];
  /** What the events cannot settle either way. */
  warnings: string[];
}

/** Checks the guards' hash chains in all the events of one run, which has `lastSeq` of them. */
export function verifyGuardChains(events: AuditedEvent[], lastSeq = 0): GuardAudit {
  const problems = missingEvents(events);
  const lastSeen = events.at(-1)?.seq ?? 0;
  if (lastSeen < lastSeq) problems.push(`The events after ${lastSeen} are missing, of ${lastSeq}.`);
  const warnings: string[] = [];
  const chains = new Map<string, AuditEntry[]>();
  const signalled = guardSignals(events);

  for (const event of events) {
    const signal = signalled.get(event.data.messageId);
    if (!GUARD_SIGNALS.includes(event.type) || !(signal || event.data.entry)) continue;
    signalled.delete(event.data.messageId);
    const entry = auditEntrySchema.safeParse(event.data.entry).data;
    const fault = entry ? whatIsAltered(event, entry, signal?.entry) : 'it has no readable entry';
    if (fault) problems.push(`Event ${event.seq} was altered: ${fault}.`);
    if (!entry) continue;
    const key = JSON.stringify([entry.participant, entry.chain]);
    const entries = chains.get(key) ?? [];
    chains.set(key, entries);
    entries.push(entry);
  }
  for (const { seq } of signalled.values())
    problems.push(`Event ${seq} received an audit entry that no guard event holds.`);

  const summaries = [...chains.values()].flatMap((entries) => {
    // Signals are sent side by side, so they may arrive in any order.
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
  for (const { seq, type, data } of events) {
    if (type === 'session.stream.gap' && data.missing === 'signals')
      warnings.push(`Event ${seq} marks a time in which Signals, and so entries, could be lost.`);
  }
  return { isIntact: problems.length === 0, chains: summaries, problems, warnings };
}

/** A chain cannot show that its last entry is gone, but the run's own numbering can. */
function missingEvents(events: AuditedEvent[]): string[] {
  return events.flatMap(({ seq }, index) => {
    const due = (events[index - 1]?.seq ?? 0) + 1;
    return seq === due ? [] : `Event ${due} is missing or out of place: ${seq} stands there.`;
  });
}

/** Each entry is in the run twice: the Signal as it was received is a second witness. */
function guardSignals(events: AuditedEvent[]): Map<unknown, { seq: number; entry: unknown }> {
  const signals = events.flatMap(({ seq, type, data }) => {
    const payload = type === 'message.received' ? asObject(data.payload) : undefined;
    if (!GUARD_SIGNALS.includes(asText(payload?.signalType) ?? '')) return [];
    const entry = signalDataOf(payload)?.entry;
    return entry ? [[data.messageId, { seq, entry }] as const] : [];
  });
  return new Map(signals);
}

function whatIsAltered(
  { type, data }: AuditedEvent,
  entry: AuditEntry,
  signalled: unknown,
): string | undefined {
  const { self_hash, ...body } = asObject(data.entry) ?? {};
  const differ = (a: unknown, b: unknown): boolean => hashOf(a) !== hashOf(b);
  if (hashOf(body) !== self_hash) return 'its entry does not match its hash';
  if (differ(signalled, data.entry)) return 'its entry is not the one that the Signal carried';
  const shown = {
    type: [type, entry.type],
    sender: [data.sender, entry.participant],
    participantId: [data.participantId, entry.participant],
    sessionId: [data.sessionId, entry.session],
    decodedPayload: [data.decodedPayload, { ...summaryOf(entry), entry }],
    ...Object.fromEntries(SUMMARY_FIELDS.map((key) => [key, [data[key], entry[key]]])),
  };
  const [field] = Object.entries(shown).find(([, [a, b]]) => differ(a, b)) ?? [];
  return field && `its ${field} differs from its entry`;
}

function brokenLinks(entries: AuditEntry[]): string[] {
  return entries.flatMap(({ participant, chain, seq, prev_hash }, index) => {
    const before = entries[index - 1] ?? { seq: 0, self_hash: GENESIS };
    const where = `in chain ${chain} of ${participant}`;
    if (seq === before.seq) return `Entry ${seq} appears twice ${where}.`;
    if (seq > before.seq + 1) return `Entry ${before.seq + 1} is missing ${where}.`;
    return prev_hash === before.self_hash ? [] : `Entry ${seq} does not follow on ${where}.`;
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
