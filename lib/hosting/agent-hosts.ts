import type { BootstrapDocument } from './bootstrap';

export interface HostedSeat {
  participantId: string;
  agentRef: string;
  /** Called before every start, restarts included, so that the token is always fresh. */
  bootstrap: () => Promise<BootstrapDocument>;
}

export interface AgentReport {
  /** `finished`: it exited cleanly by itself. `stopped`: the signal ended it. */
  ending: 'finished' | 'stopped' | 'gave_up';
  /** Why it gave up, for a person: the cause, then the end of its stderr. */
  failure?: string;
  /** Its stdout and stderr over all attempts, capped, with tokens and keys masked. */
  output: string;
  attempts: number;
}

export interface AgentHosts {
  /** Gets the agents' warm hosts ready. A host that cannot start fails later, in `supervise`. */
  prepare(agentRefs: string[]): Promise<void>;
  /**
   * Runs one seat's agent, restarting it when it crashes, until it finishes, gives up or `stop`
   * aborts. Resolves once its processes and its bootstrap file are gone.
   */
  supervise(seat: HostedSeat, stop: AbortSignal): Promise<AgentReport>;
  close(): Promise<void>;
}
