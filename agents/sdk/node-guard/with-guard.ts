import { summaryOf, type AuditEntry } from '../../../lib/guard/audit-entry';
import { Guard } from '../../../lib/guard/guard';
import type { ModeName } from '../../../lib/macp/modes';
import { messageOf } from '../../../lib/util/errors';
import type { Agent, Session } from '../node';
import { listenForRevocation } from './revocations';

export interface GuardOptions {
  /**
   * The Cedar policy for runs whose scenario has none. Default: no policy, which denies everything.
   */
  policy?: string;
  /**
   * In a run with no policy, admit peers' messages. Tool calls are still denied. Default: false.
   */
  admitWithoutPolicy?: boolean;
}

interface GuardState {
  guard: Guard;
  admitsAll: boolean;
  /** Resolves when every audit entry so far has been sent to the runtime, or has failed to send. */
  auditFlushed: Promise<unknown>;
}

/**
 * Wraps an agent so that its tool calls and incoming messages are checked against the run's Cedar
 * policy.
 */
export function withGuard<Mode extends ModeName>(
  agent: Agent<Mode>,
  options: GuardOptions = {},
): Agent<Mode> {
  // Keyed by `session.stopped`: each message gets a new `Session`, but the abort signal lasts for
  // the whole run.
  const states = new WeakMap<AbortSignal, GuardState>();
  function stateOf({ stopped }: Session<Mode>): GuardState {
    const state = states.get(stopped);
    if (!state) throw new Error("The guard's onJoin hook was not called.");
    return state;
  }

  return {
    ...agent,
    onMessage: (message, session) => agent.onMessage(message, session),

    async onJoin(session, connection) {
      const policy = session.metadata.guard_policy ?? options.policy;
      const state = createGuardState(session, policy, options);
      states.set(session.stopped, state);
      session.stopped.addEventListener('abort', () => state.guard.close(), { once: true });
      if (!state.admitsAll) {
        await listenForRevocation(connection, session.me, () => {
          state.guard.revoke();
          void state.auditFlushed.then(connection.leave);
        });
      }
      await agent.onJoin?.(session, connection);
    },

    async admitMessage(message, session) {
      const state = stateOf(session);
      const peer = session.metadata.panel?.find((each) => each.participant_id === message.sender);
      if (state.admitsAll || state.guard.admits({ ...message, senderRole: peer?.role ?? '' }))
        return (await agent.admitMessage?.(message, session)) ?? true;
      await state.auditFlushed;
      return false;
    },

    async aroundToolCall(call, run, session) {
      const state = stateOf(session);
      const inner = () => agent.aroundToolCall?.(call, run, session) ?? run();
      try {
        return await state.guard.call(call.name, call.args, inner);
      } finally {
        // Wait for the audit Signals: the agent's next message may end the session, and Signals
        // sent after that are not recorded in the run.
        await state.auditFlushed;
      }
    },
  };
}

function createGuardState<Mode extends ModeName>(
  session: Session<Mode>,
  policy: string | undefined,
  { admitWithoutPolicy = false }: GuardOptions,
): GuardState {
  function report(entry: AuditEntry): void {
    const sent = session
      .signal(entry.type, { ...summaryOf(entry), entry }, undefined, { step: entry.self_hash })
      .catch((error: unknown) => {
        if (!session.stopped.aborted)
          session.log(`Audit entry ${entry.seq} was not delivered: ${messageOf(error)}`);
      });
    state.auditFlushed = state.auditFlushed.then(() => sent);
  }
  const { id, me, metadata, context } = session;
  const seat = { session: id, participant: me, role: metadata.role, policy, context };
  const state: GuardState = {
    guard: new Guard({ ...seat, report, log: (line) => session.log(line) }),
    admitsAll: policy === undefined && admitWithoutPolicy,
    auditFlushed: Promise.resolve(),
  };
  return state;
}
