import type { BootstrapDocument } from '../../../lib/hosting/bootstrap';
import type { ModeName } from '../../../lib/macp/modes';
import type { JsonObject } from '../../../lib/run/json';
import type { Line } from './deliver';
import type { Draft, Message, MessageOf, MessageType, OwnType } from './messages';

/**
 * An agent is its reaction to each message. One definition serves many runs at once, so it keeps
 * no state: what it needs to remember is in `session.history`.
 */
export interface Agent<Mode extends ModeName = ModeName> {
  mode: Mode;
  /**
   * Called for each of the session's messages in order, one at a time, the agent's own included.
   * After a restart it is called for all of them again. If it throws, the agent fails.
   */
  onMessage(message: Message<Mode>, session: Session<Mode>): void | Promise<void>;
  /** What `session.callTool` can call. */
  tools?: Record<string, (args: JsonObject, session: Session<Mode>) => unknown>;
  /** A hook for guards, awaited before the first message. The session may not exist yet. */
  onJoin?(session: Session<Mode>, line: Line): Promise<void>;
  /** A hook for guards. A peer's message that it refuses reaches neither handler nor history. */
  admitMessage?(message: Message<Mode>, session: Session<Mode>): boolean | Promise<boolean>;
  /** A hook for guards. It may throw instead of calling `run`, or change the result. */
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

/** `repeat`: it had been said already. `too-late`: the session had moved on, or ended. */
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
  /** Names this utterance, which is then made once. Needed only to say a second one of a kind. */
  step?: string;
}

/** One run, as it stood when the message in hand was accepted. */
export interface Session<Mode extends ModeName = ModeName> {
  id: string;
  /** This agent's participant id. */
  me: string;
  participants: string[];
  /** The scenario's `contextTemplate`, filled in. */
  context: JsonObject;
  /** The panel, the policy, the agent's role and the rest of what the run tells it. */
  metadata: BootstrapDocument['metadata'];
  /** Aborts when the agent leaves the run. Hand it to slow work. */
  stopped: AbortSignal;
  /** Everything up to and including the message in hand. */
  history: readonly Message<Mode>[];
  /** The part of the history that is of one type. */
  messages<Type extends MessageType<Mode>>(type: Type): MessageOf<Mode, Type>[];
  /**
   * Says a thing once: a second Vote on a proposal, or a second ballot on a request, is a
   * `repeat`. It waits out outages and suspensions, and throws a permanent `RuntimeRefusal`.
   */
  send<Type extends OwnType<Mode>>(
    type: Type,
    payload: Draft<Mode, Type>,
    options?: SendOptions,
  ): Promise<Delivery>;
  commit(commitment: Commitment): Promise<Delivery>;
  /** The runtime does not remember Signals, so a restart repeats one, under the same id. */
  signal(
    type: string,
    data?: object,
    confidence?: number,
    options?: SendOptions,
  ): Promise<Delivery>;
  /** `fraction` runs from 0 to 1. It is repeated like a Signal. */
  progress(fraction: number, message: string): Promise<Delivery>;
  callTool(name: string, args?: JsonObject): Promise<unknown>;
  /** Writes a line to this run's output, which `console.log` cannot do in a resident agent. */
  log(line: string): void;
}
