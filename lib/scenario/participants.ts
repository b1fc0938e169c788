import type { AgentRegistry } from '../manifest/agent-registry';
import type { Seat } from '../run/plan';
import { didYouMean } from '../util/nearest-name';
import type { Launch, Participant } from './format';
import { messageTypeOf } from './kickoff';
import { errorIn, prefixPaths, warningIn, type Finding } from './problem';
import type { Draft } from './reading/shape';
import { checkRecipient } from './recipients';

const KEYS_FOR_PEOPLE = ['allowedKeys', 'notify'] as const;
const MODES_WITH_BALLOTS = ['macp.mode.decision.v1', 'macp.mode.quorum.v1'];
const MODES_WHERE_INITIATOR_PARTICIPATES = [
  'macp.mode.decision.v1',
  'macp.mode.proposal.v1',
  'macp.mode.handoff.v1',
];
const MODES_NEEDING_TWO_PARTICIPANTS = ['macp.mode.task.v1', 'macp.mode.handoff.v1'];
/**
 * The runtime accepts these message types only from the initiator, even if the initiator is not a
 * participant.
 */
const INITIATOR_ONLY_TYPES = ['TaskRequest', 'HandoffOffer', 'ApprovalRequest'];

export function seatKind({ agentRef, external }: Draft<Participant>): Seat['kind'] {
  if (agentRef === 'human') return 'human';
  return external ? 'external' : 'hosted';
}

export function initiatorOf(launch: Draft<Launch>): string | undefined {
  return (
    launch.initiatorParticipantId ??
    launch.kickoffTemplate?.[0]?.from ??
    launch.participants?.[0]?.id
  );
}

export function checkAgentRefs(
  { participants = [] }: Draft<Launch>,
  agents: AgentRegistry,
): Finding[] {
  return participants.flatMap((participant, i) => {
    if (
      !participant?.agentRef ||
      seatKind(participant) !== 'hosted' ||
      agents.get(participant.agentRef)
    )
      return [];
    const { id = i, agentRef } = participant;
    const hint = didYouMean(agentRef, [
      'human',
      ...agents.list().map(({ manifest }) => manifest.id),
    ]);
    return errorIn(
      ['participants', i, 'agentRef'],
      `participant ${id} agentRef "${agentRef}" is not in the example-agent catalog${hint}`,
    );
  });
}

/**
 * Finds what the runtime would reject in the participants, the initiator and the kickoff senders.
 */
export function checkPanel(launch: Draft<Launch>): Finding[] {
  const ids = launch.participants?.map((participant) => participant?.id);
  // Skipped when an id is invalid, since every reference to that id would be reported too.
  if (!ids?.every((id) => id !== undefined)) return [];
  return [...checkSeats(launch, ids), ...checkInitiator(launch, ids), ...checkSenders(launch, ids)];
}

function checkSeats({ modeName, participants = [] }: Draft<Launch>, ids: string[]): Finding[] {
  return participants.flatMap((participant = {}, i) => {
    if (ids.indexOf(participant.id ?? '') < i) {
      return errorIn(['participants', i, 'id'], `two participants have the id "${participant.id}"`);
    }
    const misplaced = KEYS_FOR_PEOPLE.filter((key) => participant[key]);
    if (misplaced.length > 0 && participant.agentRef && seatKind(participant) !== 'human') {
      return misplaced.map((key) =>
        errorIn(
          ['participants', i, key],
          `participant ${participant.id} is an agent, and ${key} is for a seat with agentRef: human`,
        ),
      );
    }
    if (seatKind(participant) === 'human' && modeName && !MODES_WITH_BALLOTS.includes(modeName)) {
      return errorIn(
        ['participants', i, 'agentRef'],
        `participant ${participant.id} is a person, and people take part only in ${MODES_WITH_BALLOTS.join(' and ')}`,
      );
    }
    return prefixPaths('participants', prefixPaths(i, checkNotify(participant)));
  });
}

function checkNotify({ notify = [], allowedKeys }: Draft<Participant>): Finding[] {
  const findings = notify.flatMap((entry, i) =>
    // The schema has reported an entry that has neither.
    entry?.slack || entry?.email
      ? prefixPaths(i, checkRecipient(entry, allowedKeys, 'allowedKeys'))
      : [],
  );
  return prefixPaths('notify', findings);
}

function checkInitiator(launch: Draft<Launch>, ids: string[]): Finding[] {
  const { modeName = '', participants = [] } = launch;
  const initiator = initiatorOf(launch) ?? '';
  const seat = participants[ids.indexOf(initiator)];
  const path = launch.initiatorParticipantId
    ? ['initiatorParticipantId']
    : launch.kickoffTemplate?.[0]
      ? ['kickoffTemplate', 0, 'from']
      : ['participants', 0];
  if (!seat) {
    const message = `the initiator "${initiator}" is not a participant${didYouMean(initiator, ids)}`;
    return MODES_WHERE_INITIATOR_PARTICIPATES.includes(modeName)
      ? [errorIn(path, `${message}, which ${modeName} requires`)]
      : [warningIn(path, `${message}, so no agent is started to commit for it`)];
  }
  if (seatKind(seat) === 'human') {
    return [
      errorIn(
        path,
        `the initiator "${initiator}" is a person, but it has to be an agent, which sends the Commitment`,
      ),
    ];
  }
  return MODES_NEEDING_TWO_PARTICIPANTS.includes(modeName) && ids.length < 2
    ? [errorIn(['participants'], `${modeName} needs a participant besides the initiator`)]
    : [];
}

function checkSenders(launch: Draft<Launch>, ids: string[]): Finding[] {
  const initiator = initiatorOf(launch);
  const isUnknownId = (id: string | undefined): id is string =>
    id !== undefined && id !== initiator && !ids.includes(id);
  const unknownIdMessage = (role: string, id: string) =>
    `the kickoff's ${role} "${id}" is not a participant${didYouMean(id, ids)}`;
  return (launch.kickoffTemplate ?? []).flatMap((kickoff = {}, i) => {
    const { from, to = [] } = kickoff;
    const type = messageTypeOf(kickoff) ?? '';
    const path = ['kickoffTemplate', i];
    const findings = to.flatMap((id, j) =>
      isUnknownId(id) ? warningIn([...path, 'to', j], unknownIdMessage('recipient', id)) : [],
    );
    if (isUnknownId(from))
      findings.push(errorIn([...path, 'from'], unknownIdMessage('sender', from)));
    if (from && from !== initiator && INITIATOR_ONLY_TYPES.includes(type)) {
      findings.push(
        errorIn([...path, 'from'], `only the initiator "${initiator}" may send a ${type}`),
      );
    }
    return findings;
  });
}
