import type { BootstrapDocument } from './bootstrap';

/**
 * A hosted agent inherits a socket to its host, whose descriptor this variable names. Both sides
 * write JSON lines. When the socket closes the host is gone, and the agent must exit.
 */
export const HOST_FD_VARIABLE = 'CONVENE_HOST_FD';

/** Set to `1` for a resident agent, which gets its runs over the socket instead of from a file. */
export const RESIDENT_VARIABLE = 'CONVENE_RESIDENT';

/** Only resident agents are sent these. `id` names one seat of one run. */
export type HostMessage =
  { type: 'start'; id: string; bootstrap: BootstrapDocument } | { type: 'stop'; id: string };

export type AgentMessage =
  /** Imports are done. Every SDK agent sends this once, and a resident agent is then sent runs. */
  | { type: 'ready' }
  /** A resident agent's output, tied to its run because the process's own streams are shared. */
  | { type: 'output'; id: string; stream: 'stdout' | 'stderr'; text: string }
  /** A resident agent has ended a run: by itself, after `stop`, or with an `error`. */
  | { type: 'exit'; id: string; error?: string };

/**
 * Sent periodically to a resident agent, which replies `pong` from the loop that serves its runs.
 */
export interface Ping {
  type: 'ping';
}

export interface Pong {
  type: 'pong';
}

/**
 * A fork server uses the resident agent's protocol, but is sent this instead of `start`. The token
 * stays in the bootstrap file, so that it is not in the memory that later forks inherit.
 */
export interface ForkRequest {
  type: 'fork';
  id: string;
  env: Record<string, string>;
  /** What the fork sets its soft RLIMIT_LOCKS to, so that its descendants can be found. */
  mark?: string;
}

/** Reports a fork's process group, before the fork runs any of the agent's code. */
export interface ForkServerMessage {
  type: 'forked';
  id: string;
  pid: number;
}
