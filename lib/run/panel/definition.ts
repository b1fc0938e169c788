// A panel file as a run pins it: checked, with defaults filled in and prompts written out.
import type { JsonObject } from '../json';
import type { SeatTools } from './tools';

/** The initiator of a panel's session. No seat may have this name. */
export const CHAIR = 'chair';

export interface PanelDefinition {
  question: string;
  outcomes: OutcomeDefinition[];
  /** The first that holds decides, and no seat is asked. */
  rules: Rule[];
  /** In the file's order. */
  seats: SeatDefinition[];
  decide: DecideSettings;
  /** The names of the inputs of `type: file`. */
  fileInputs: string[];
  budgetUsd?: number;
  /** The Cedar text that decides model seats' tool calls. Default: every offered tool is allowed. */
  guardPolicy?: string;
  review?: ReviewDefinition;
  /** The file's `then`, in its order. */
  actions?: ActionDefinition[];
}

/** What compiling a panel needs besides its definition. A fork compiles from it. */
export interface PanelCompileInfo {
  /** With its `{{ CEL }}` still to be filled. */
  title?: string;
  inputSchema: JsonObject;
  /** Whether the quorum follows from the number of seats. */
  hasDefaultQuorum?: boolean;
}

export interface ReviewDefinition {
  /** CEL. Default: always. */
  when?: string;
  withinMs: number;
  /** Default: the run fails. */
  onTimeout?: string;
  /** Who may answer: names of API keys, and recipients of links. Default: anyone who may write. */
  by?: string[];
  notify: NotifyTarget[];
}

/** Either may hold `${NAME}`. */
export type NotifyTarget = { slack: string } | { email: string };

/** Any text may hold `{{ CEL }}` and `${NAME}`. */
export interface ActionDefinition {
  outcome: string;
  /** The URL. */
  post: string;
  headers?: Record<string, string>;
  /** The Idempotency-Key. Default: made from the run's id. */
  key?: string;
  body?: unknown;
}

export interface OutcomeDefinition {
  name: string;
  description?: string;
  /** A JSON Schema of type `object`, with `properties` and `required`. */
  fields?: JsonObject;
}

export interface Rule {
  /** CEL. Default: always. */
  when?: string;
  /** Null abstains, in a seat's rules. */
  outcome: string | null;
  reason?: string;
  /** Text may hold `{{ CEL }}`. */
  fields?: JsonObject;
}

interface SeatSettings {
  name: string;
  weight: number;
  /** For each model of the seat, and each round. */
  timeoutMs: number;
  /** The inputs that the seat is shown. Default: all. */
  sees?: string[];
}

export interface ModelSeat extends SeatSettings {
  kind: 'model';
  /** The model, then its fallbacks. */
  models: string[];
  /** The whole system message. */
  instructions: string;
  /** Fields of a chat completion request, such as `temperature` and `max_tokens`. */
  settings?: JsonObject;
  tools?: SeatTools;
}

export interface RulesSeat extends SeatSettings {
  kind: 'rules';
  rules: Rule[];
}

export interface CodeSeat extends SeatSettings {
  kind: 'code';
  /** Absolute paths. */
  file: string;
  requirements?: string;
}

export const REMOTE_KINDS = ['http', 'a2a', 'arp'] as const;

/** Its address and its headers' values may hold `${NAME}`. */
export interface RemoteSeat extends SeatSettings {
  kind: (typeof REMOTE_KINDS)[number];
  /** A URL, or a DID for `arp`. */
  address: string;
  headers?: Record<string, string>;
  /** For `arp`: the `Type:id` to ask, and claims for the peer's policy. */
  resource?: string;
  context?: JsonObject;
}

export type SeatDefinition = ModelSeat | RulesSeat | CodeSeat | RemoteSeat;

export const isRemoteSeat = (seat: SeatDefinition): seat is RemoteSeat => 'address' in seat;

export const hasTools = (seat: SeatDefinition): seat is ModelSeat & { tools: SeatTools } =>
  seat.kind === 'model' && seat.tools !== undefined;

export function inputsSeenBy({ sees }: SeatDefinition, inputs: JsonObject): JsonObject {
  return Object.fromEntries(Object.entries(inputs).filter(([key]) => sees?.includes(key) ?? true));
}

export interface DecideSettings {
  /** A number is a share of all seats' weight, above 0 and at most 1. */
  by: 'majority' | 'plurality' | 'unanimous' | number;
  otherwise?: string;
  /** A number of seats. */
  quorum: number;
  rounds: number;
  ask: 'all' | 'first' | 'as-needed';
}

/** The value of a `type: file` input. The content is in the store, under its hash. */
export interface FileRef {
  sha256: string;
  mediaType: string;
  size: number;
  name?: string;
}

/** What a seat is asked. */
export interface Case {
  runId: string;
  seat: string;
  question: string;
  outcomes: OutcomeDefinition[];
  inputs: JsonObject;
  /** From 1. */
  round: number;
  /** The other seats' answers in the round before, without their names. */
  peers: Answer[];
}

export interface Answer {
  /** Null abstains. */
  outcome: string | null;
  confidence?: number;
  reason: string;
  fields?: JsonObject;
}
