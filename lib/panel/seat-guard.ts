// The guard of a model seat's tool calls. It runs in the worker, so its audit entries go straight
// to the run, and not through the runtime.
import { retryOnStore } from '../gateway/deps';
import { summaryOf, type AuditEntry } from '../guard/audit-entry';
import { Guard } from '../guard/guard';
import { note, type Note } from '../run/observation';
import type { ScenarioHeader } from '../session/opening';
import type { Reporter } from '../session/reporter';
import { findRun } from '../store/runs/find';
import type { Store } from '../store/store';

/** Without a policy, naming a server in the panel file is the permit. */
const DEFAULT_POLICY = '@id("the panel file") permit (principal, action, resource);';

export interface SeatGuard {
  guard: Guard;
  /** The chain so far. */
  entries: AuditEntry[];
  /** Tells the guard if the seat has been revoked, and returns whether it has. */
  checkRevoked(signal: AbortSignal): Promise<boolean>;
  /** Resolves once the run has the chain so far, and `recorded`, which may be of an earlier start. */
  report(recorded?: AuditEntry[]): Promise<void>;
}

/** A seat has one guard for all its models and rounds, so that a rate limit covers them all. */
export function seatGuards(
  store: Store,
  header: ScenarioHeader,
  reporter: Reporter,
): (seat: string) => SeatGuard {
  const { runId, sessionId: session, plan } = header;
  const guards = new Map<string, SeatGuard>();

  function open(participant: string): SeatGuard {
    const entries: AuditEntry[] = [];
    let reported = 0;
    const guard = new Guard({
      ...{ session, participant, role: 'model', context: plan.scenario.inputs },
      policy: plan.scenario.panel?.guardPolicy ?? DEFAULT_POLICY,
      report: (entry) => entries.push(entry),
      log: () => undefined,
    });
    return {
      guard,
      entries,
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
