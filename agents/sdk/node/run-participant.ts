import { once, setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { BootstrapDocument } from '../../../lib/hosting/bootstrap';
import { followSession } from '../../../lib/macp/follow-session';
import type { ModeName } from '../../../lib/macp/modes';
import type { RuntimeClient } from '../../../lib/macp/runtime-client';
import type { Agent } from './agent';
import { checkState, type Line } from './deliver';
import { readMessage } from './messages';
import { sessionAt, type Run } from './session';

/** An agent that runs elsewhere may be started well before its session. */
const WAIT_FOR_SESSION_MS = 10 * 60_000;
const RECHECK_MS = 5000;

export interface Surroundings {
  client: RuntimeClient;
  log: (line: string) => void;
  stop?: AbortSignal;
  /** How often to ask whether the session was cancelled or expired. Default: a host says so. */
  checkStateEveryMs?: number;
}

/** Plays one seat of one run, until the session ends or `stop` aborts. Rejects if the agent fails. */
export async function takePart<Mode extends ModeName>(
  agent: Agent<Mode>,
  bootstrap: BootstrapDocument,
  { client, log, stop, checkStateEveryMs }: Surroundings,
): Promise<void> {
  const { session_id: sessionId, auth_token: token, mode } = bootstrap;
  if (mode !== agent.mode) {
    throw new Error(
      `${bootstrap.participant_id} speaks ${agent.mode}, but the session is ${mode}.`,
    );
  }
  if (stop?.aborted) return;

  const presence = new AbortController();
  const { signal } = presence;
  const leave = (): void => presence.abort();
  setMaxListeners(0, signal);
  stop?.addEventListener('abort', leave, { signal });
  const line = { client, sessionId, token, signal, log, leave };
  const run: Run<Mode> = { agent, bootstrap, line, history: [], delivered: new Set() };
  try {
    // Racing lets the agent leave even while a handler is stuck.
    await Promise.race([
      once(signal, 'abort'),
      handleMessages(run),
      ...(checkStateEveryMs ? [watchState(line, run.history, checkStateEveryMs)] : []),
    ]);
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    leave();
  }
}

async function handleMessages<Mode extends ModeName>(run: Run<Mode>): Promise<void> {
  const { agent, line } = run;
  await agent.onJoin?.(sessionAt(run, 0), line);
  const entries = followSession(line.client, line.sessionId, {
    token: line.token,
    signal: line.signal,
    waitForSessionMs: WAIT_FOR_SESSION_MS,
    recheckMs: RECHECK_MS,
    onDisconnect: (error) => line.log(`${error?.message ?? 'The stream closed'}. Reconnecting.`),
  });
  for await (const entry of entries) {
    const message = readMessage<Mode>(entry);
    if (!message) {
      line.log(
        `Skipped an unreadable ${entry.envelope.messageType} from ${entry.envelope.sender}.`,
      );
      continue;
    }
    const session = sessionAt(run, entry.sequence);
    const fromPeer = message.sender !== session.me;
    if (fromPeer && agent.admitMessage && !(await agent.admitMessage(message, session))) continue;
    run.history.push(message);
    await agent.onMessage(message, session);
  }
}

async function watchState(line: Line, history: unknown[], intervalMs: number): Promise<never> {
  for (;;) {
    await sleep(intervalMs, undefined, { signal: line.signal });
    // Before its first message the session may not exist yet.
    if (history.length > 0) await checkState(line);
  }
}
