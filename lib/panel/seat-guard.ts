// The guard of a model seat's tool calls. It runs in the worker, so its audit entries go straight
// to the run, and not through the runtime.
import type { Logger } from '../config/log';
import { retryOnStore } from '../gateway/deps';
import { summaryOf, type AuditEntry } from '../guard/audit-entry';
import { Guard } from '../guard/guard';
import { note, type Note } from '../run/observation';
import type { ScenarioHeader } from '../session/opening';
import type { Reporter } from '../session/reporter';
import { findRun } from '../store/runs/find';
import { readSteps } from '../store/steps';
import type { Store } from '../store/store';

/** Without a policy, naming a server in the panel file is the permit. */
const DEFAULT_POLICY = '@id("the panel file") permit (principal, action, resource);';

/** The name of the step that holds a `CountedCall`. */
export const COUNTED_CALL = 'tool counted';

/** A call under a rate limit. Stored as a step's value, so the field names must not change. */
export interface CountedCall {
  /** The same when a restart repeats the call. */
  callId: string;
  entry: AuditEntry;
}

export interface SeatGuard {
  guard: Guard;
  /** The chain so far. */
  entries: AuditEntry[];
  /**
   * Counts the calls of earlier starts against the rate limits, once. It leaves out `nextCallId`,
   * which may have been interrupted, and which the guard is about to count again.
   */
  restoreCounts(nextCallId: string, signal: AbortSignal): Promise<void>;
  /** Tells the guard if the seat has been revoked, and returns whether it has. */
  checkRevoked(signal: AbortSignal): Promise<boolean>;
  /** Resolves once the run has the chain so far, and `recorded`, which may be of an earlier start. */
  report(recorded?: AuditEntry[]): Promise<void>;
}

/** A seat has one guard for all its models and rounds, so that a rate limit covers them all. */
export function seatGuards(
  { store, log }: { store: Store; log: Logger },
  header: ScenarioHeader,
  reporter: Reporter,
): (seat: string) => SeatGuard {
  const { runId, sessionId: session, plan } = header;
  const policy = plan.scenario.panel?.guardPolicy ?? DEFAULT_POLICY;
  const guards = new Map<string, SeatGuard>();

  function open(participant: string): SeatGuard {
    const entries: AuditEntry[] = [];
    let reported = 0;
    let needsCounts = policy.includes('rate_limit');
    const guard = new Guard({
      ...{ session, participant, role: 'model', context: plan.scenario.inputs },
      policy,
      report: (entry) => entries.push(entry),
      // Cedar's explanation may quote an argument, so it is in no event.
      log: (line) => log.warn({ runId, seat: participant }, line),
    });
    return {
      guard,
      entries,
      async restoreCounts(nextCallId, signal) {
        if (!needsCounts) return;
        const steps = await retryOnStore(() => readSteps(store, runId), signal);
        needsCounts = false;
        for (const { seat, name, value } of steps) {
          if (seat !== participant || name !== COUNTED_CALL) continue;
          const { callId, entry } = value as CountedCall;
          if (callId !== nextCallId) guard.countEarlierCall(entry);
        }
      },
      async checkRevoked(signal) {
        const run = await retryOnStore(() => findRun(store, runId), signal);
        const isRevoked = run?.progress.revoked?.includes(participant) ?? false;
        if (isRevoked) guard.revoke();
        return isRevoked;
      },
      report(recorded = []) {
        for (const entry of [...recorded, ...entries.slice(reported)]) reporter.add(noteOf(entry));
        reported = entries.length;
        return reporter.flush();
      },
    };
  }
  return (seat) => guards.get(seat) ?? guards.set(seat, open(seat)).get(seat)!;
}

/** The same event as an agent's guard makes. Its key makes the journal ignore a repeat. */
function noteOf(entry: AuditEntry): Note {
  const { type, participant: sender, session: sessionId, server } = entry;
  const fields = { ...summaryOf(entry), entry };
  const subject = { kind: 'tool', id: entry.toolCallId ?? entry.self_hash };
  const data = {
    ...fields,
    decodedPayload: fields,
    sender,
    participantId: sender,
    sessionId,
    server,
  };
  return note(`guard ${entry.self_hash}`, { type, subject, data });
}
