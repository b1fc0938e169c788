import { summaryOf, type AuditEntry } from '../../../lib/guard/audit-entry';
import type { ModeName } from '../../../lib/macp/modes';
import { messageOf } from '../../../lib/util/errors';
import type { Agent, Session } from '../node';
import { Guard } from './guard';
import { listenForRevocation } from './revocations';

export interface GuardOptions {
  /** Cedar text for runs whose scenario names no policy. Default: none, which denies everything. */
  policy?: string;
  /** In a run with no policy at all, let peers' messages in. Tools stay denied. Default: false. */
  admitWithoutPolicy?: boolean;
}

interface Post {
  guard: Guard;
  admitsAll: boolean;
  /** Settles when the runtime has every entry so far. */
  reported: Promise<unknown>;
}

/** The same agent, with its tool calls and its peers' messages under the run's Cedar policy. */
export function withGuard<Mode extends ModeName>(
  agent: Agent<Mode>,
  options: GuardOptions = {},
): Agent<Mode> {
  // A session object is made for each message, but its signal is the same for the whole run.
  const posts = new WeakMap<AbortSignal, Post>();
  function postOf({ stopped }: Session<Mode>): Post {
    const post = posts.get(stopped);
    if (!post) throw new Error("The guard's onJoin hook was not called.");
    return post;
  }

  return {
    ...agent,
    onMessage: (message, session) => agent.onMessage(message, session),

    async onJoin(session, line) {
      const policy = session.metadata.guard_policy ?? options.policy;
      const post = takePost(session, policy, options);
      posts.set(session.stopped, post);
      session.stopped.addEventListener('abort', () => post.guard.close(), { once: true });
      if (!post.admitsAll) {
        await listenForRevocation(line, session.me, () => {
          post.guard.revoke();
          void post.reported.then(line.leave);
        });
      }
      await agent.onJoin?.(session, line);
    },

    async admitMessage(message, session) {
      const post = postOf(session);
      const peer = session.metadata.panel?.find((each) => each.participant_id === message.sender);
      if (post.admitsAll || post.guard.admits({ ...message, senderRole: peer?.role ?? '' }))
        return (await agent.admitMessage?.(message, session)) ?? true;
      await post.reported;
      return false;
    },

    async aroundToolCall(call, run, session) {
      const post = postOf(session);
      const inner = () => agent.aroundToolCall?.(call, run, session) ?? run();
      try {
        return await post.guard.call(call.name, call.args, inner);
      } finally {
        // The agent's next message may end the session, and later Signals would miss the run.
        await post.reported;
      }
    },
  };
}

function takePost<Mode extends ModeName>(
  session: Session<Mode>,
  policy: string | undefined,
  { admitWithoutPolicy = false }: GuardOptions,
): Post {
  function report(entry: AuditEntry): void {
    const sent = session
      .signal(entry.type, { ...summaryOf(entry), entry }, undefined, { step: entry.self_hash })
      .catch((error: unknown) => {
        if (!session.stopped.aborted)
          session.log(`Audit entry ${entry.seq} was not delivered: ${messageOf(error)}`);
      });
    post.reported = post.reported.then(() => sent);
  }
  const { id, me, metadata, context } = session;
  const seat = { session: id, participant: me, role: metadata.role, policy, context };
  const post: Post = {
    guard: new Guard({ ...seat, report, log: (line) => session.log(line) }),
    admitsAll: policy === undefined && admitWithoutPolicy,
    reported: Promise.resolve(),
  };
  return post;
}
