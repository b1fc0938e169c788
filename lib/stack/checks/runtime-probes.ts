// The runtime does not report these settings, so they are found by trying. Each probe is a new
// sender, because rate limits are counted by sender and runs must not be slowed.
import { randomUUID } from 'node:crypto';
import { encodePayload, payloadTypeName } from '../../macp/payloads';
import { isHistoryGone, isRefusal } from '../../macp/runtime-errors';
import type { RuntimeAccess } from '../../session/runtime-access';
import { ok, warning, type CheckResult } from './finding';

const MODE = 'macp.mode.decision.v1';
const TIMEOUT_MS = 10_000;
const MESSAGES_AT_ONCE = 50;

/** The runtime's defaults. A higher limit is not looked for, as that would be a load test. */
const RATE_LIMITS = [
  { setting: 'MACP_SESSION_START_LIMIT_PER_MINUTE', messageType: 'SessionStart', byDefault: 60 },
  { setting: 'MACP_MESSAGE_LIMIT_PER_MINUTE', messageType: 'Proposal', byDefault: 600 },
];

const newSender = (): string => `convene-doctor-${randomUUID().slice(0, 8)}`;

/** Opens a session, cancels it, and reads it back. */
export async function checkHistory(runtime: RuntimeAccess): Promise<CheckResult> {
  const [sender, sessionId] = [newSender(), randomUUID()];
  const payload = encodePayload(payloadTypeName(MODE, 'SessionStart'), {
    intent: 'convene doctor',
    participants: [sender],
    modeVersion: '1.0.0',
    configurationVersion: 'config.default',
    ttlMs: 60_000,
  });
  const start = { mode: MODE, messageType: 'SessionStart', messageId: randomUUID(), payload };
  await runtime.client.send({ ...start, sessionId, sender }, runtime.as(sender)).catch((cause) => {
    if (!isRefusal(cause, 'UNAUTHENTICATED') && !isRefusal(cause, 'FORBIDDEN')) throw cause;
    const advice = 'A runtime without MACP_AUTH_ISSUER does this, and no run can start on it.';
    throw new Error(`The runtime does not let a token open a session as its sender. ${advice}`, {
      cause,
    });
  });
  await runtime.client.call('cancelSession', { sessionId, reason: 'done' }, runtime.as(sender));

  const options = { ...runtime.asObserver, signal: AbortSignal.timeout(TIMEOUT_MS) };
  try {
    for await (const { messageType } of runtime.client.streamSession(sessionId, 0, options)) {
      if (messageType === 'SessionStart') return ok('is kept after a session ends');
    }
  } catch (error) {
    if (!isHistoryGone(error)) throw error;
  }
  return warning(
    'Messages are dropped when a session ends, so what-if fails, and a transcript can have gaps ' +
      'after an outage. Set MACP_COMPACT_TERMINAL_LOGS=0 on the runtime.',
  );
}

export async function checkRateLimits(runtime: RuntimeAccess): Promise<CheckResult> {
  const lowLimits: string[] = [];
  for (const { setting, messageType, byDefault } of RATE_LIMITS) {
    const allowed = await countAllowed(runtime, messageType, byDefault + 1);
    if (allowed <= byDefault) lowLimits.push(`${setting} is ${allowed}`);
  }
  if (lowLimits.length === 0) return ok('are above the defaults');
  return warning(
    `${lowLimits.join(', and ')}. Runs of one scenario share their senders, so a backtest or a ` +
      'busy minute is slowed, and its runs can expire. Raise them on the runtime.',
  );
}

/** Sends empty messages, which count against the limit and are then refused, so none is stored. */
async function countAllowed(
  runtime: RuntimeAccess,
  messageType: string,
  attempts: number,
): Promise<number> {
  const sender = newSender();
  const token = await runtime.tokens.onBehalfOf(sender);
  async function isAllowed(): Promise<boolean> {
    const ids = { sessionId: randomUUID(), messageId: randomUUID() };
    const message = { ...ids, mode: MODE, messageType, sender, payload: new Uint8Array() };
    try {
      await runtime.client.send(message, { token: () => Promise.resolve(token) });
      return true;
    } catch (error) {
      // These two come before the limit, so nothing can be learned.
      if (!isRefusal(error) || ['UNAUTHENTICATED', 'FORBIDDEN'].includes(error.code)) throw error;
      return error.code !== 'RATE_LIMITED';
    }
  }

  let allowed = 0;
  while (allowed < attempts) {
    const length = Math.min(MESSAGES_AT_ONCE, attempts - allowed);
    const results = await Promise.all(Array.from({ length }, isAllowed));
    allowed += results.filter(Boolean).length;
    if (results.includes(false)) break;
  }
  return allowed;
}
