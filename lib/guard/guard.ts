import { randomUUID } from 'node:crypto';
import type { Context } from '@cedar-policy/cedar-wasm/nodejs';
import type { JsonObject } from '../run/json';
import { messageOf } from '../util/errors';
import { GENESIS, hashOf, type AuditEntry } from './audit-entry';
import { decide, denial, permittedBy, type AuthorizationRequest, type Verdict } from './decide';
import { parseGuardPolicy, type Rule } from './policy';
import { redact } from './redact';
import { toCedar, toJson, type Json } from './values';

/** Thrown by `session.callTool` when the guard denies a call or withholds its result. */
export class GuardDenial extends Error {
  override name = 'GuardDenial';

  constructor(
    tool: string,
    readonly reasons: string[],
  ) {
    super(`The guard denied ${tool}: ${reasons.join('; ')}`);
  }
}

/** A tool's report of its own failure. The guard redacts its message, as far as prose allows. */
export class ToolError extends Error {
  override name = 'ToolError';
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

const rateKeyOf = (ruleText: string, tool?: string): string => JSON.stringify([ruleText, tool]);

/** The guard for one seat in one run. Checks each request and passes audit entries to `report`. */
export class Guard {
  private readonly chainId = randomUUID();
  private lastEntry = { seq: 0, self_hash: GENESIS };
  private readonly callTimes = new Map<string, number[]>();
  private disabledReason?: string;

  constructor(private readonly seat: GuardedSeat) {}

  /** `facts` are added to the policy's context, and to the audit entries. */
  async call(
    tool: string,
    args: JsonObject,
    run: () => Promise<unknown>,
    facts: JsonObject = {},
  ): Promise<unknown> {
    const json = toJson(args);
    const auditFields = { ...facts, tool, toolCallId: randomUUID(), args_hash: hashOf(json) };
    const denyCall = (point: string, verdict: Verdict): GuardDenial => {
      this.deny(tool, { ...auditFields, point }, verdict);
      return new GuardDenial(tool, verdict.reasons);
    };

    const verdict = this.decide('call_tool', tool, {
      ...facts,
      args: json,
      run: this.seat.context,
    });
    const { permits, reasons } = verdict;
    if (permits.length === 0) throw denyCall('check', verdict);
    const exceeded = this.consumeRateLimits(tool, permits);
    if (exceeded.length > 0) throw denyCall('check', denial(exceeded));

    const obligations = permits.flatMap((rule) => rule.obligations);
    const names = [...new Set(obligations.map(({ name }) => name))].sort();
    const allowed = { ...auditFields, decision: 'allow', reasons, obligations: names } as const;
    this.record('tool.called', { ...allowed, point: 'check' });

    const redactions = obligations.filter((each) => each.name !== 'rate_limit');
    let result: unknown, visibleResult: Json | undefined;
    try {
      result = await run();
      visibleResult = redactions.length > 0 ? redact(toJson(result), redactions) : toJson(result);
    } catch (error) {
      this.record('tool.completed', { ...allowed, point: 'egress', outcome: 'error' });
      if (!(error instanceof ToolError)) throw error;
      if (this.disabledReason) throw new GuardDenial(tool, [this.disabledReason]);
      const patterns = redactions.filter(({ name }) => name === 'redact_regex');
      throw new ToolError(
        (redact(error.message, redactions) ?? redact(error.message, patterns)) as string,
      );
    }
    if (this.disabledReason) throw denyCall('egress', denial([this.disabledReason]));
    if (visibleResult === undefined)
      throw denyCall('egress', denial(['the result has no fields to redact']));
    const outcome = { point: 'egress', outcome: 'ok', result_hash: hashOf(visibleResult) };
    this.record('tool.completed', { ...allowed, ...outcome });
    return redactions.length > 0 ? visibleResult : result;
  }

  /** Counts a `tool.called` entry of an earlier start against the rate limits, at its own time. */
  countEarlierCall({ tool, reasons, at }: AuditEntry): void {
    const time = performance.now() - (Date.now() - Date.parse(String(at)));
    for (const rule of parseGuardPolicy(this.seat.policy ?? '').rules.values()) {
      if (!reasons.includes(permittedBy(rule))) continue;
      const key = rateKeyOf(rule.text, tool);
      this.callTimes.set(key, [...(this.callTimes.get(key) ?? []), time]);
    }
  }

  /** Audits a call that cannot be put to the policy, such as one of an unknown tool. */
  refuse(tool: string, reason: string): GuardDenial {
    this.deny(tool, { tool, toolCallId: randomUUID(), point: 'check' }, denial([reason]));
    return new GuardDenial(tool, [reason]);
  }

  /** Checks an incoming message. Only denials are audited: the session's history has the rest. */
  admits(message: { type: string; sender: string; senderRole: string }): boolean {
    const { type, sender, senderRole } = message;
    const verdict = this.decide('receive', type, { sender, senderRole });
    if (verdict.permits.length > 0) return true;
    const auditFields = { point: 'incoming', message_type: type, from: sender };
    this.deny(`${type} from ${sender}`, auditFields, verdict);
    return false;
  }

  revoke(): void {
    if (this.disabledReason) return;
    this.disabledReason = REVOKED;
    this.deny('everything from now on', { point: 'lifecycle' }, denial([REVOKED]));
  }

  /** Denies all later calls. A handler can outlive its run, and its calls would not be audited. */
  close(): void {
    this.disabledReason ??= 'the agent has left the run';
  }

  private decide(
    action: AuthorizationRequest['action'],
    resource: string,
    fields: JsonObject,
  ): Verdict {
    if (this.disabledReason) return denial([this.disabledReason]);
    const { policy, participant, role } = this.seat;
    try {
      const context = toCedar(toJson(fields) ?? {}) as Context;
      return decide(policy, { participant, role, action, resource, context });
    } catch (error) {
      return denial(['the request cannot be read'], messageOf(error));
    }
  }

  /** Returns a denial reason for each exhausted rate limit. If there is none, counts the call. */
  private consumeRateLimits(tool: string, permits: Rule[]): string[] {
    const now = performance.now();
    const limits = permits.flatMap(({ name, text, obligations }) =>
      obligations
        .filter((each) => each.name === 'rate_limit')
        .map(({ calls, windowMs }) => {
          const key = rateKeyOf(text, tool);
          const times = (this.callTimes.get(key) ?? []).filter((at) => now - at < windowMs);
          return { name, key, times, isExceeded: times.length >= calls };
        }),
    );
    const exceeded = limits.filter(({ isExceeded }) => isExceeded);
    if (exceeded.length === 0)
      for (const limit of limits) this.callTimes.set(limit.key, [...limit.times, now]);
    return exceeded.map(({ name }) => `@rate_limit of ${name} is used up`);
  }

  private deny(subject: string, auditFields: JsonObject, { reasons, detail }: Verdict): void {
    this.seat.log(
      `The guard denied ${subject}: ${reasons.join('; ')}${detail ? ` (${detail})` : ''}`,
    );
    this.record('policy.denied', { ...auditFields, decision: 'deny', reasons });
  }

  private record(
    type: string,
    fields: JsonObject & Pick<AuditEntry, 'decision' | 'reasons'>,
  ): void {
    const { session, participant, policy } = this.seat;
    const body = {
      ...fields,
      type,
      session,
      participant,
      at: new Date().toISOString(),
      chain: this.chainId,
      seq: this.lastEntry.seq + 1,
      prev_hash: this.lastEntry.self_hash,
      policy_hash: hashOf(policy ?? null),
    };
    const entry = { ...body, self_hash: hashOf(body) };
    this.lastEntry = entry;
    this.seat.report(entry);
  }
}
