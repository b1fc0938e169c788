import type { BootstrapDocument } from '../../../lib/hosting/bootstrap';
import type { ModeName } from '../../../lib/macp/modes';
import type { JsonObject } from '../../../lib/run/json';
import type { SessionConnection } from './deliver';
import type { Gateway } from './gateway';
import type { Message, MessageOf, MessageType, ModeMessageType, PayloadInput } from './messages';
import type { Model } from './model';

/**
 * An agent's message handler and tools. One definition serves many runs at once, so it must not
 * hold per-run state: read earlier messages from `session.history`.
 */
export interface Agent<Mode extends ModeName = ModeName> {
  mode: Mode;
  /**
   * Called for each of the session's messages in order, one at a time, the agent's own included.
   * After a restart every message is replayed. Throwing fails the agent.
   */
  onMessage(message: Message<Mode>, session: Session<Mode>): void | Promise<void>;
  /** The tools that `session.callTool` can call, by name. */
  tools?: Record<string, (args: JsonObject, session: Session<Mode>) => unknown>;
  /** A hook for guards, awaited before the first message. The session may not exist yet. */
  onJoin?(session: Session<Mode>, connection: SessionConnection): Promise<void>;
  /** A hook for guards. Returning false hides a peer's message from `onMessage` and `history`. */
  admitMessage?(message: Message<Mode>, session: Session<Mode>): boolean | Promise<boolean>;
  /**
   * A hook for guards that wraps each tool call. May throw instead of calling `run`, or change the
   * result.
   */
  aroundToolCall?(
    call: ToolCall,
    run: () => Promise<unknown>,
    session: Session<Mode>,
  ): Promise<unknown>;
}

export interface ToolCall {
  name: string;
  args: JsonObject;
}

/**
 * The result of sending a message. `repeat`: the message was already sent. `too-late`: the session
 * has ended, or no longer accepts this message type.
 */
export type Delivery = 'sent' | 'repeat' | 'too-late';

export interface Commitment {
  /** The decision, such as `approve`. */
  action: string;
  reason: string;
  outcomePositive: boolean;
  /** Default: the session's id. */
  commitmentId?: string;
  /** Default: the scenario. */
  authorityScope?: string;
}

export interface SendOptions {
  /**
   * An idempotency key: one message is sent for each type and step. Default: derived from the
   * message. Set it to send a second message that would otherwise be a `repeat`.
   */
  step?: string;
}

/** The agent's view of one run, as of the message being handled. */
export interface Session<Mode extends ModeName = ModeName> {
  id: string;
  /** This agent's participant id. */
  me: string;
  participants: string[];
  /** The scenario's `contextTemplate`, rendered with the run's inputs. */
  context: JsonObject;
  /** The bootstrap document's metadata: the panel, the policy, the agent's role and more. */
  metadata: BootstrapDocument['metadata'];
  /** Aborts when the agent leaves the run. Pass this signal to long-running calls. */
  stopped: AbortSignal;
  /** All messages up to and including the message being handled. */
  history: readonly Message<Mode>[];
  /** The messages in `history` that have the given type. */
  messages<Type extends MessageType<Mode>>(type: Type): MessageOf<Mode, Type>[];
  /**
   * Sends a message idempotently: a second Vote on a proposal, or a second ballot on a request, is
   * a `repeat`. Retries during outages and suspensions. Throws `RuntimeRefusal` on a permanent
   * error.
   */
  send<Type extends ModeMessageType<Mode>>(
    type: Type,
    payload: PayloadInput<Mode, Type>,
    options?: SendOptions,
  ): Promise<Delivery>;
  commit(commitment: Commitment): Promise<Delivery>;
  /**
   * Sends a MACP Signal. The runtime does not store Signals, so after a restart the Signal is sent
   * again with the same id.
   */
  signal(
    type: string,
    data?: object,
    confidence?: number,
    options?: SendOptions,
  ): Promise<Delivery>;
  /** Reports progress, with `fraction` from 0 to 1. Sent again after a restart, like a Signal. */
  progress(fraction: number, message: string): Promise<Delivery>;
  /** Calls one of the agent's `tools`, as a step that is keyed by its name and arguments. */
  callTool(name: string, args?: JsonObject): Promise<unknown>;
  /**
   * Calls `work` and records its result, which a restarted agent gets instead. The result must be
   * JSON or undefined. Nothing is recorded if `work` throws, or if there is no gateway.
   */
  step<Result>(name: string, work: () => Result): Promise<Awaited<Result>>;
  /** A client for `provider/model`. */
  model(name: string): Model;
  /** Without a name: a client for `CONVENE_MODEL`, or undefined if that is not set. */
  model(name?: string): Model | undefined;
  /** The base URLs and key for a vendor's own client. Undefined if no worker hosts the agent. */
  gateway?: Gateway;
  /** Writes a line to this run's output, even from a callback that runs share. */
  log(line: string): void;
}
