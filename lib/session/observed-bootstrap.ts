// Bootstrap documents for a run without a scenario, whose agents live elsewhere and open the session.
import type { BootstrapDocument } from '../hosting/bootstrap';
import type { RunDescriptor } from '../run/descriptor';
import { asObject, asText } from '../run/json';
import type { ScenarioPlan, Seat } from '../run/plan';
import type { StoredRun } from '../run/record';
import { bootstrapFor, type BootstrapDeps } from './bootstrap';

interface ObservedBootstrap extends BootstrapDocument {
  /** Makes the SDK open the session when the agent starts. */
  initiator?: { session_start: { intent: string; participants: string[]; ttl_ms: number } };
}

const namedInitiator = ({ session }: RunDescriptor): string | undefined =>
  asText(session.metadata?.initiatorParticipantId);

/** The descriptor's participants, and its initiator, which need not be one of them. */
export function observedSeats(descriptor: RunDescriptor): Seat[] {
  const ids = [...descriptor.session.participants.map(({ id }) => id), namedInitiator(descriptor)];
  return [...new Set(ids)].flatMap((id): Seat | [] =>
    id ? { participantId: id, role: 'participant', agentRef: id, kind: 'external' } : [],
  );
}

/**
 * Until the session is open, the initiator's token may open it. If the descriptor names no
 * initiator, every participant's may.
 */
export async function observedBootstrapFor(
  deps: BootstrapDeps,
  { header, progress }: StoredRun,
  seat: Seat,
): Promise<ObservedBootstrap> {
  const { descriptor } = header.plan;
  const { ttlMs, metadata = {} } = descriptor.session;
  const initiator = namedInitiator(descriptor);
  const isOpen = progress.session !== undefined;
  const intent = asText(metadata.intent) ?? '';
  const scenario: ScenarioPlan = {
    scenarioRef: asText(metadata.scenarioRef) ?? '',
    templateId: '',
    title: '',
    inputs: {},
    intent,
    kickoff: [],
    initiator: progress.session?.initiator ?? initiator ?? '',
    seats: observedSeats(descriptor),
    sessionContext: asObject(metadata.sessionContext) ?? {},
  };
  const bootstrap = await bootstrapFor(deps, { ...header, plan: { descriptor, scenario } }, seat, {
    canOpen: !isOpen && (initiator ?? seat.participantId) === seat.participantId,
    // The run waits up to one TTL for the session, whose own TTL starts only then.
    lifetimeMs: isOpen ? ttlMs : 2 * ttlMs,
  });
  if (isOpen || initiator !== seat.participantId) return bootstrap;
  const { participants } = bootstrap;
  return { ...bootstrap, initiator: { session_start: { intent, participants, ttl_ms: ttlMs } } };
}
