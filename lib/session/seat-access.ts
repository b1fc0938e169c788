import type { Gateway, OpenSeat } from '../gateway';
import type { GatewayAccess } from '../hosting/bootstrap';
import type { AgentRegistry } from '../manifest/agent-registry';
import type { RunHeader } from '../run/header';
import type { Seat } from '../run/plan';

/** A hosted seat's access to the gateway, across the restarts of its agent. */
export interface SeatAccess {
  /** Gives a token for the agent's next start, and revokes the last one. */
  renew(): GatewayAccess;
  /** The calls and steps of the agent's latest start. */
  calls(): OpenSeat['calls'] | undefined;
  close(): void;
}

export function createSeatAccess(
  { gateway, agents }: { gateway: Gateway; agents: AgentRegistry },
  header: RunHeader,
  { participantId, agentRef }: Seat,
): SeatAccess {
  let current: OpenSeat | undefined;
  return {
    renew() {
      const previous = current;
      const allowedModels = agents.get(agentRef)?.manifest.host?.models;
      // Opened first, so that the gateway does not forget the run in between.
      current = gateway.openSeat(header, { participantId, agentRef, allowedModels });
      previous?.close();
      return current.access;
    },
    calls: () => current?.calls,
    close: () => current?.close(),
  };
}
