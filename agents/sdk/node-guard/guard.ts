import { randomUUID } from 'node:crypto';
import type { Context } from '@cedar-policy/cedar-wasm/nodejs';
import { GENESIS, hashOf, type AuditEntry } from '../../../lib/guard/audit-entry';
import type { Rule } from '../../../lib/guard/policy';
import type { JsonObject } from '../../../lib/run/json';
import { messageOf } from '../../../lib/util/errors';
import { decide, denial, type Request, type Verdict } from './decide';
import { redact } from './redact';
import { toCedar, toJson, type Json } from './values';

/** What `session.callTool` throws for a call, or a result, that the guard refuses. */
export class GuardDenial extends Error {
  override name = 'GuardDenial';

  constructor(
    tool: string,
    readonly reasons: string[],
  ) {
    super(`The guard denied ${tool}: ${reasons.join('; ')}`);
  }
}

interface GuardedSeat {
  session: string;
  participant: string;
  role: string;
  policy: string | undefined;
  /** The run's context, which policies read as `context.run`. */
  context: JsonObject;
  report(entry: AuditEntry): void;
  log(line: string): void;
}

const REVOKED = 'the participant is revoked';

/** One seat's guard in one run. It decides and records, and leaves all sending to `report`. */
export class Guard {
  private readonly chain = randomUUID();
  private last = { seq: 0, self_hash: GENESIS };
  private readonly callTimes = new Map<string, number[]>();
  private dismissal?: string;

  constructor(private readonly seat: GuardedSeat) {}

  async call(tool: string, args: JsonObject, run: () => Promise<unknown>): Promise<unknown> {
    const json = toJson(args);
    const about = { tool, toolCallId: randomUUID(), args_hash: hashOf(json) };
    const refuse = (point: string, verdict: Verdict): GuardDenial => {
      this.deny(tool, { ...about, point }, verdict);
      return new GuardDenial(tool, verdict.reasons);
    };

    const verdict = this.decide('call_tool', tool, { args: json, run: this.seat.context });
    const { permits, reasons } = verdict;
    if (permits.length === 0) throw refuse('check', verdict);
    const exceeded = this.spend(tool, permits);
    if (exceeded.length > 0) throw refuse('check', denial(exceeded));

    const obligations = permits.flatMap((rule) => rule.obligations);
    const names = [...new Set(obligations.map(({ name }) => name))].sort();
    const allowed = { ...about, decision: 'allow', reasons, obligations: names } as const;
    this.record('tool.called', { ...allowed, point: 'check' });

    const redactions = obligations.filter((each) => each.name !== 'rate_limit');
    let result: unknown, released: Json | undefined;
    try {
      result = await run();
      released = redactions.length > 0 ? redact(toJson(result), redactions) : toJson(result);
    } catch (error) {
      this.record('tool.completed', { ...allowed, point: 'egress', outcome: 'error' });
      throw error;
    }
    if (this.dismissal) throw refuse('egress', denial([this.dismissal]));
    if (released === undefined)
      throw refuse('egress', denial(['the result has no fields to redact']));
    const outcome = { point: 'egress', outcome: 'ok', result_hash: hashOf(released) };
    this.record('tool.completed', { ...allowed, ...outcome });
    return redactions.length > 0 ? released : result;
  }

  /** Only a refusal is recorded: the session's own history lists what was let in. */
  admits(message: { type: string; sender: string; senderRole: string }): boolean {
    const { type, sender, senderRole } = message;
    const verdict = this.decide('receive', type, { sender, senderRole });
    if (verdict.permits.length > 0) return true;
    const about = { point: 'incoming', message_type: type, from: sender };
    this.deny(`${type} from ${sender}`, about, verdict);
    return false;
  }

  revoke(): void {
    if (this.dismissal) return;
    this.dismissal = REVOKED;
    this.deny('everything from now on', { point: 'lifecycle' }, denial([REVOKED]));
  }

  /** A handler can outlive its run, and must not go on using tools unseen. */
  close(): void {
    this.dismissal ??= 'the agent has left the run';
  }

  private decide(action: Request['action'], resource: string, facts: JsonObject): Verdict {
    if (this.dismissal) return denial([this.dismissal]);
    const { policy, participant, role } = this.seat;
    try {
      const context = toCedar(toJson(facts) ?? {}) as Context;
      return decide(policy, { participant, role, action, resource, context });
    } catch (error) {
      return denial(['the request cannot be read'], messageOf(error));
    }
  }

  /** Counts a call against each rate limit, or names the limits that leave no room for it. */
  private spend(tool: string, permits: Rule[]): string[] {
    const now = performance.now();
    const limits = permits.flatMap(({ name, text, obligations }) =>
      obligations
        .filter((each) => each.name === 'rate_limit')
        .map(({ calls, windowMs }) => {
          const key = JSON.stringify([text, tool]);
          const times = (this.callTimes.get(key) ?? []).filter((at) => now - at < windowMs);
          return { name, key, times, isSpent: times.length >= calls };
        }),
    );
    const spent = limits.filter(({ isSpent }) => isSpent);
    if (spent.length === 0) for (const l of limits) this.callTimes.set(l.key, [...l.times, now]);
    return spent.map(({ name }) => `@rate_limit of ${name} is used up`);
  }

  private deny(what: string, about: JsonObject, { reasons, detail }: Verdict): void {
    this.seat.log(`The guard denied ${what}: ${reasons.join('; ')}${detail ? ` (${detail})` : ''}`);
    this.record('policy.denied', { ...about, decision: 'deny', reasons });
  }

  private record(type: string, facts: JsonObject & Pick<AuditEntry, 'decision' | 'reasons'>): void {
    const { session, participant, policy } = this.seat;
    const body = {
      ...facts,
      type,
      session,
      participant,
      at: new Date().toISOString(),
      chain: this.chain,
      seq: this.last.seq + 1,
      prev_hash: this.last.self_hash,
      policy_hash: hashOf(policy ?? null),
    };
    const entry = { ...body, self_hash: hashOf(body) };
    this.last = entry;
    this.seat.report(entry);
  }
}
