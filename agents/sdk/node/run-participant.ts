import { once, setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { BootstrapDocument } from '../../../lib/hosting/bootstrap';
import { followSession } from '../../../lib/macp/follow-session';
import type { ModeName } from '../../../lib/macp/modes';
import type { RuntimeClient } from '../../../lib/macp/runtime-client';
import type { Agent } from './agent';
import { checkState, type SessionConnection } from './deliver';
import { decodeMessage } from './messages';
import { sessionAt, type RunState } from './session';
import { createSteps } from './steps';
import { createToolRecorder } from './tool-steps';

/** An external agent may be started long before its session exists. */
const WAIT_FOR_SESSION_MS = 10 * 60_000;
const RECHECK_MS = 5000;

export interface RunOptions {
  client: RuntimeClient;
  log: (line: string) => void;
  stop?: AbortSignal;
  /**
   * How often to poll for a cancelled or expired session. Default: never, because the host stops
   * the agent.
   */
  checkStateEveryMs?: number;
  /** Reads the session's messages. Default: over a stream of this seat's own. */
  follow?: typeof followSession;
}

/**
 * Runs the agent for one seat of one run, until the session ends or `stop` aborts. Rejects if the
 * agent fails.
 */
export async function runParticipant<Mode extends ModeName>(
  agent: Agent<Mode>,
  bootstrap: BootstrapDocument,
  { client, log, stop, checkStateEveryMs, follow = followSession }: RunOptions,
): Promise<void> {
  const { session_id: sessionId, auth_token: token, mode } = bootstrap;
  if (mode !== agent.mode) {
    throw new Error(
      `${bootstrap.participant_id} speaks ${agent.mode}, but the session is ${mode}.`,
    );
  }
  if (stop?.aborted) return;

  const controller = new AbortController();
  const { signal } = controller;
  const leave = (): void => controller.abort();
  setMaxListeners(0, signal);
  stop?.addEventListener('abort', leave, { signal });
  const steps = bootstrap.gateway && createSteps(bootstrap.gateway, signal);
  const run: RunState<Mode> = {
    agent,
    bootstrap,
    connection: { client, sessionId, token, signal, log, leave },
    history: [],
    delivered: new Set(),
    recording: steps && { steps, recordTool: createToolRecorder(steps, log) },
  };
  try {
    // The race lets an abort end the run even while a handler is stuck.
    await Promise.race([
      once(signal, 'abort'),
      handleMessages(run, follow),
      ...(checkStateEveryMs ? [pollState(run.connection, run.history, checkStateEveryMs)] : []),
    ]);
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    leave();
  }
}

async function handleMessages<Mode extends ModeName>(
  run: RunState<Mode>,
  follow: typeof followSession,
): Promise<void> {
  const { agent } = run;
  const connection = run.connection;
  await agent.onJoin?.(sessionAt(run, 0), connection);
  const entries = follow(connection.client, connection.sessionId, {
    token: connection.token,
    signal: connection.signal,
    waitForSessionMs: WAIT_FOR_SESSION_MS,
    recheckMs: RECHECK_MS,
    onDisconnect: (error) =>
      connection.log(`${error?.message ?? 'The stream closed'}. Reconnecting.`),
  });
  for await (const entry of entries) {
    const message = decodeMessage<Mode>(entry);
    if (!message) {
      connection.log(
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

async function pollState(
  connection: SessionConnection,
  history: unknown[],
  intervalMs: number,
): Promise<never> {
  for (;;) {
    await sleep(intervalMs, undefined, { signal: connection.signal });
    // The session may not exist until its first message has arrived.
    if (history.length > 0) await checkState(connection);
  }
}
