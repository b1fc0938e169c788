// Divides a run into the parts that a seal hashes. Stored seals depend on every detail here, so a
// change needs a new `SEAL_FORMAT`.
import { hashOf } from '../../guard/audit-entry';
import type { ModelCall } from '../../records/model-call';
import type { CallHashes, CaseHashes, SealedBallot } from '../../records/seal';
import type { Artifact } from '../../run/artifact';
import type { RunEvent } from '../../run/event';
import type { RunHeader } from '../../run/header';
import { asText } from '../../run/json';
import {
  hasTools,
  isRemoteSeat,
  type PanelDefinition,
  type SeatDefinition,
} from '../../run/panel/definition';
import { PANEL_TALLIED, SEAT_ANSWERED } from '../../run/panel/result';

export interface Case {
  /** From `withoutPrompts(exportedHeader(…))`. */
  header: RunHeader;
  events: RunEvent[];
  ballots: SealedBallot[];
  /** Those that no event names are ignored. */
  artifacts: Artifact[];
}

export function hashCase({ header, events, ballots, artifacts }: Case): CaseHashes {
  const { plan, ...ids } = header;
  const eventsOf = (part: keyof CaseHashes): string =>
    hashOf(events.filter((event) => partOf(event) === part).map(sealedFieldsOf));
  const named = namedArtifactIds(events);
  return {
    header: hashOf(ids),
    inputs: hashOf(plan.scenario?.inputs),
    definition: hashOf({
      ...plan,
      scenario: plan.scenario && { ...plan.scenario, inputs: undefined },
    }),
    answers: eventsOf('answers'),
    messages: eventsOf('messages'),
    ballots: hashOf(ballots),
    review: eventsOf('review'),
    decision: eventsOf('decision'),
    otherEvents: eventsOf('otherEvents'),
    artifacts: hashOf(artifacts.filter(({ id }) => named.has(id)).sort(byId)),
  };
}

/** Drops what the wire form adds, which is computed from these fields. */
export function sealedFieldsOf(event: RunEvent): RunEvent {
  const { id, runId, seq, ts, type, subject, source, trace, data } = event;
  return { id, runId, seq, ts, type, subject, source, trace, data };
}

const byId = (a: Artifact, b: Artifact): number => (a.id < b.id ? -1 : 1);

function partOf({ type, source }: RunEvent): keyof CaseHashes {
  if (type === SEAT_ANSWERED || type === PANEL_TALLIED) return 'answers';
  if (type.startsWith('review.')) return 'review';
  if (type === 'decision.finalized') return 'decision';
  return source.kind === 'runtime' ? 'messages' : 'otherEvents';
}

/** Messages that were too long for an event, and what was attached while the run was going. */
export function namedArtifactIds(events: RunEvent[]): Set<string> {
  return new Set(
    events.flatMap(
      ({ type, data }) =>
        asText(type === 'artifact.created' ? data.artifactId : data.fullPayloadArtifactId) ?? [],
    ),
  );
}

/** The request and the reply have their own hashes, so that an export can leave them out. */
export function hashCall({ request, reply, ...summary }: ModelCall): CallHashes {
  return {
    id: summary.id,
    summary: hashOf(summary),
    request: hashOf(request),
    reply: hashOf(reply),
  };
}

/**
 * The header as an export shows it. Values that may hold a credential become their hashes.
 * `request` is left out, since the plan has its inputs.
 */
export function exportedHeader({ request, ...header }: RunHeader): RunHeader {
  return withPanel(withoutRecipients(withoutToolData(header)), ({ seats, review, actions }) => ({
    seats: seats.map(withoutAddress).map(withoutServers),
    review: review && { ...review, notify: review.notify.map(hashValues) },
    actions: actions?.map((action) => ({
      ...action,
      post: hashOf(action.post),
      headers: action.headers && hashValues(action.headers),
    })),
  }));
}

/** A DID is no credential, and says who answered. */
function withoutAddress(seat: SeatDefinition): SeatDefinition {
  if (!isRemoteSeat(seat) || seat.kind === 'arp') return seat;
  const { address, headers } = seat;
  return { ...seat, address: hashOf(address), headers: headers && hashValues(headers) };
}

function withoutServers(seat: SeatDefinition): SeatDefinition {
  if (!hasTools(seat)) return seat;
  const servers = seat.tools.servers.map((server) =>
    'url' in server
      ? { ...server, url: hashOf(server.url), headers: hashValues(server.headers) }
      : { ...server, args: server.args.map(hashOf), env: hashValues(server.env) },
  );
  return { ...seat, tools: { ...seat.tools, servers } };
}

/** Tool data is about other cases too, and has the fields that a guard redacts. */
function withoutToolData(header: RunHeader): RunHeader {
  const { scenario } = header.plan;
  if (!scenario?.toolData) return header;
  const hashed = { ...scenario, toolData: { hash: hashOf(scenario.toolData) } };
  return { ...header, plan: { ...header.plan, scenario: hashed } };
}

function withoutRecipients(header: RunHeader): RunHeader {
  const { scenario } = header.plan;
  if (!scenario) return header;
  const seats = scenario.seats.map((seat) =>
    seat.notify ? { ...seat, notify: seat.notify.map(hashValues) } : seat,
  );
  return { ...header, plan: { ...header.plan, scenario: { ...scenario, seats } } };
}

/** Replaces each seat's prompt with its hash. */
export function withoutPrompts(header: RunHeader): RunHeader {
  return withPanel(header, ({ seats }) => ({
    seats: seats.map((seat) =>
      seat.kind === 'model' ? { ...seat, instructions: hashOf(seat.instructions) } : seat,
    ),
  }));
}

function hashValues<Texts extends object>(texts: Texts): Texts {
  const entries = Object.entries(texts).map(([name, value]) => [name, hashOf(value)]);
  return Object.fromEntries(entries) as Texts;
}

function withPanel(
  header: RunHeader,
  change: (panel: PanelDefinition) => Partial<PanelDefinition>,
): RunHeader {
  const { plan } = header;
  if (!plan.scenario?.panel) return header;
  const panel = { ...plan.scenario.panel, ...change(plan.scenario.panel) };
  return { ...header, plan: { ...plan, scenario: { ...plan.scenario, panel } } };
}
