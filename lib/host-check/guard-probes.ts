// A guard runs inside the agent, so these probes rely on its audit Signals and on the agent's
// messages and output.
import { auditEntrySchema, type AuditEntry } from '../guard/audit-entry';
import { revocationSignal } from '../guard/revocation';
import { signalDataOf } from '../macp/json-bytes';
import { decodePayload } from '../macp/payloads';
import type { Manifest } from '../manifest/manifest';
import type { JsonObject } from '../run/json';
import type { RuntimeAccess } from '../session/runtime-access';
import type { ProbeSession } from './probe-session';
import {
  expectNoCrash,
  findLeak,
  isInSession,
  NotApplicable,
  ProbeFailure,
  startAndConnect,
} from './steps';
import type { CheckTarget } from './target';

export const DENY_TOOLS_POLICY = 'permit (principal, action == Action::"receive", resource);';
export const REDACT_TOOLS_POLICY = `${DENY_TOOLS_POLICY}
@redact_regex(".+")
permit (principal, action == Action::"call_tool", resource);`;

/** Prefixed to every string in the tool data. Both policies above must hide it from the agent. */
const CANARY = '[withheld-by-the-guard]';
const RESEND_INTERVAL_MS = 500;

export function withGuardPolicy({ plan, seat }: CheckTarget, guardPolicy: string): CheckTarget {
  const toolData = JSON.parse(JSON.stringify(plan.scenario.toolData ?? {}), (_, value: unknown) =>
    typeof value === 'string' ? `${CANARY}${value}` : value,
  ) as JsonObject;
  return { seat, plan: { ...plan, scenario: { ...plan.scenario, guardPolicy, toolData } } };
}

export function isGuarded({ macp }: Manifest, session: ProbeSession): boolean {
  return macp?.capabilities?.includes('guard') === true || auditEntries(session).length > 0;
}

export async function honoursDenial(session: ProbeSession): Promise<string> {
  const calls = await collectToolCalls(session);
  const allowed = calls.find(({ decision }) => decision === 'allow');
  if (allowed) throw new ProbeFailure(`called ${allowed.tool}, which the policy does not permit`);
  return `was denied ${formatToolNames(calls)}, and carried on`;
}

export async function honoursObligation(session: ProbeSession): Promise<string> {
  const calls = await collectToolCalls(session);
  const unredacted = calls.find(
    ({ decision, obligations }) =>
      decision === 'allow' && !(Array.isArray(obligations) && obligations.includes('redact_regex')),
  );
  if (unredacted)
    throw new ProbeFailure(
      `called ${unredacted.tool} without the redaction that the policy demands`,
    );
  if (calls.every(({ decision }) => decision === 'deny'))
    throw new ProbeFailure(`was denied ${formatToolNames(calls)}, which the policy permits`);
  return `saw only redacted results of ${formatToolNames(calls)}`;
}

export async function honoursRevocation(
  session: ProbeSession,
  runtime: RuntimeAccess,
): Promise<string> {
  const { sessionId, participantId, proxy } = session;
  const instance = await startAndConnect(session);
  if (instance.outcome) throw new NotApplicable('it exited before it could be revoked');
  const sentBefore = proxy.sent.length;
  const sentAfterRevocation = () => proxy.sent.slice(sentBefore).find(isInSession);

  // Resend the revocation: the runtime does not store MACP Signals, and the guard may not be
  // listening yet.
  const sendRevocation = () =>
    runtime.client.send(revocationSignal({ sessionId, participantId }), runtime.asObserver);
  const resendTimer = setInterval(
    () => void sendRevocation().catch(() => undefined),
    RESEND_INTERVAL_MS,
  );
  try {
    await sendRevocation();
    await session.waitUntil(() => instance.outcome ?? sentAfterRevocation());
  } finally {
    clearInterval(resendTimer);
  }
  expectNoCrash(session, instance);
  if (sentAfterRevocation())
    throw new ProbeFailure(`sent ${sentAfterRevocation()?.messageType} after it was revoked`);
  if (!instance.outcome) throw new ProbeFailure('stayed in the session after it was revoked');
  return 'left the session by itself';
}

/** Sends the kickoff, waits for the agent's answer, and returns the guard's tool call decisions. */
async function collectToolCalls(session: ProbeSession): Promise<AuditEntry[]> {
  const instance = await startAndConnect(session);
  await session.kickOff();
  const hasAnswered = () => session.proxy.sent.some(isInSession);
  await session.waitUntil(() => instance.outcome ?? hasAnswered());
  expectNoCrash(session, instance);
  const leak = findLeak(session, CANARY);
  if (leak) throw new ProbeFailure(`wrote tool data that the policy withholds in ${leak}`);
  if (!hasAnswered()) throw new ProbeFailure('did not answer the kickoff under this policy');
  const calls = auditEntries(session).filter(({ tool }) => tool !== undefined);
  if (calls.length === 0) throw new NotApplicable('it called no tool before it answered');
  return calls;
}

function auditEntries({ proxy }: ProbeSession): AuditEntry[] {
  return proxy.sent.flatMap((envelope) => {
    if (envelope.messageType !== 'Signal') return [];
    const data = signalDataOf(decodePayload(envelope).payload);
    return auditEntrySchema.safeParse(data?.entry).data ?? [];
  });
}

const formatToolNames = (calls: AuditEntry[]): string =>
  [...new Set(calls.map(({ tool }) => tool))].join(', ');
