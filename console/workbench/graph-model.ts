import { ballotsOf } from '../../lib/run/describe-decision';
import { DECISION, PROPOSAL, START } from '../../lib/run/fold-participants';
import type { RunState } from '../../lib/run/state';
import { humanize, pluralize } from '../ui/format';
import { toneOf, toneOfDecision, type Tone } from '../ui/tag';
import type { GraphShape } from './graph-layout';
import { statementLabel, VOTE_LABELS, type Opinion } from './opinions';

/** The id of the single node that replaces all responding participants when they are collapsed. */
export const BRANCHES = '__branches';

/** More branches than this are unreadable, so they are collapsed into one node. */
const MAX_BRANCHES = 24;

export interface Step {
  id: string;
  label: string;
  note: string;
  tone: Tone;
}

export interface GraphModel {
  steps: Step[];
  links: GraphShape['links'];
  /** The path through the last participant to respond, which the decision waited for. */
  criticalPath: string[];
}

/** Reduces the run state's graph to the flow from proposal through panel to decision. */
export function buildGraphModel(
  { graph, decision, policy }: RunState,
  opinions: Opinion[],
  showBranches: boolean,
): GraphModel {
  const initiator =
    graph.edges.find(({ from }) => from === START)?.to ??
    graph.edges.find(({ to }) => to === PROPOSAL)?.from;
  const branches = opinions.filter(({ participantId }) => participantId !== initiator);
  const isCollapsed = branches.length > (showBranches ? MAX_BRANCHES : 1);
  const stepOf = (id: string): string =>
    isCollapsed && branches.some((each) => each.participantId === id) ? BRANCHES : id;
  const has = (id: string): boolean => graph.nodes.some((node) => node.id === id);

  // The chair of a panel file votes only to record that no outcome won.
  const showsVotes = !opinions.some(({ answer }) => answer);
  const steps = opinions
    .filter(({ participantId: id }) => stepOf(id) === id)
    .map((opinion): Step => {
      const step = participantStep(showsVotes ? opinion : { ...opinion, vote: undefined });
      const { length } = ballotsOf(policy.voteTally ?? [], opinion.participantId);
      // The latest of several ballots would read as the participant's only one.
      const hasSeveral = length > 1 && opinion.status !== 'failed';
      return hasSeveral ? { ...step, note: `Voted ${length} times`, tone: 'plain' } : step;
    });
  if (isCollapsed) {
    const note = `${branches.filter((each) => each.latestActivityAt).length} heard`;
    steps.push({
      id: BRANCHES,
      label: pluralize(branches.length, 'participant'),
      note,
      tone: 'plain',
    });
  }
  if (has(PROPOSAL)) steps.push({ id: PROPOSAL, label: 'Proposal', note: 'Sent', tone: 'plain' });
  if (has(DECISION)) {
    const { finalized, action = '', outcomePositive, basis } = decision.current ?? {};
    const isOpen = graph.nodes.some(({ id, status }) => id === DECISION && status === 'active');
    const tone = decision.current?.unexpected
      ? 'warn'
      : toneOfDecision(action, outcomePositive, basis);
    const open = { note: isOpen ? 'Forming' : 'None', tone: isOpen ? 'busy' : 'plain' } as const;
    steps.push({
      id: DECISION,
      label: 'Decision',
      ...(finalized ? { note: humanize(action), tone } : open),
    });
  }

  const links = new Map<string, [string, string]>();
  const link = (from = '', to = ''): void => {
    const ends: [string, string] = [stepOf(from), stepOf(to)];
    if (ends.every((end) => steps.some(({ id }) => id === end)))
      links.set(JSON.stringify(ends), ends);
  };
  link(initiator, PROPOSAL);
  for (const { participantId, latestActivityAt } of branches) {
    link(has(PROPOSAL) ? PROPOSAL : initiator, participantId);
    if (latestActivityAt) link(participantId, DECISION);
  }
  if (!branches.some((each) => each.latestActivityAt)) link(initiator, DECISION);

  const lastActiveAt = (opinion: Opinion): string => opinion.latestActivityAt ?? '';
  // The seats of a panel file vote together, so their order says nothing about who was slow.
  const last = branches
    .filter((each) => lastActiveAt(each) && !each.answer)
    .sort((a, b) => lastActiveAt(a).localeCompare(lastActiveAt(b)))
    .at(-1);
  const criticalPath =
    last && initiator ? [initiator, PROPOSAL, stepOf(last.participantId), DECISION] : [];
  return { steps, links: [...links.values()], criticalPath };
}

function participantStep({ participantId: id, status, vote, statement, answer }: Opinion): Step {
  // A seat's Vote says only whether it agrees with the leading outcome.
  if (answer) {
    const note = humanize(answer.outcome ?? answer.status);
    return { id, label: id, note, tone: answer.status === 'absent' ? 'warn' : 'plain' };
  }
  const recommendation = statement?.messageType === 'Evaluation' && statementLabel(statement);
  const unvoted = status === 'skipped' ? status : recommendation || status;
  const word = status === 'failed' ? status : vote ? VOTE_LABELS[vote] : unvoted;
  const tone = word === 'completed' ? 'plain' : toneOf(word);
  return {
    id,
    label: id,
    note: vote && status !== 'failed' ? `Voted ${word}` : humanize(word),
    tone,
  };
}
