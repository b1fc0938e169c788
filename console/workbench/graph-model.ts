import { DECISION, PROPOSAL, START } from '../../lib/run/fold-panel';
import type { RunState } from '../../lib/run/state';
import { counted, inWords } from '../ui/format';
import { toneOf, toneOfDecision, type Tone } from '../ui/tag';
import type { Outline } from './graph-layout';
import { gistOf, VOTE_WORDS, type Opinion } from './opinions';

/** The node that stands for all who answer, when they are drawn as one. */
export const BRANCHES = '__branches';

/** More branches than this could not be read side by side. */
const MOST_BRANCHES = 24;

export interface Step {
  id: string;
  label: string;
  note: string;
  tone: Tone;
}

export interface GraphModel {
  steps: Step[];
  links: Outline['links'];
  /** The way through the branch that spoke last, which is the one that the decision waited for. */
  critical: string[];
}

/** The fold's graph, reduced to the flow from the proposal through the panel to the decision. */
export function graphOf(
  { graph, decision }: RunState,
  opinions: Opinion[],
  showsBranches: boolean,
): GraphModel {
  const opener =
    graph.edges.find(({ from }) => from === START)?.to ??
    graph.edges.find(({ to }) => to === PROPOSAL)?.from;
  const branches = opinions.filter(({ participantId }) => participantId !== opener);
  const folds = branches.length > (showsBranches ? MOST_BRANCHES : 1);
  const stepOf = (id: string): string =>
    folds && branches.some((each) => each.participantId === id) ? BRANCHES : id;
  const has = (id: string): boolean => graph.nodes.some((node) => node.id === id);

  const steps = opinions.filter(({ participantId: id }) => stepOf(id) === id).map(participantStep);
  if (folds) {
    const note = `${branches.filter((each) => each.latestActivityAt).length} heard`;
    steps.push({
      id: BRANCHES,
      label: counted(branches.length, 'participant'),
      note,
      tone: 'plain',
    });
  }
  if (has(PROPOSAL)) steps.push({ id: PROPOSAL, label: 'Proposal', note: 'Sent', tone: 'plain' });
  if (has(DECISION)) {
    const { finalized, action = '', outcomePositive } = decision.current ?? {};
    const isOpen = graph.nodes.some(({ id, status }) => id === DECISION && status === 'active');
    const tone = toneOfDecision(action, outcomePositive);
    const open = { note: isOpen ? 'Forming' : 'None', tone: isOpen ? 'busy' : 'plain' } as const;
    steps.push({
      id: DECISION,
      label: 'Decision',
      ...(finalized ? { note: inWords(action), tone } : open),
    });
  }

  const links = new Map<string, [string, string]>();
  const link = (from = '', to = ''): void => {
    const ends: [string, string] = [stepOf(from), stepOf(to)];
    if (ends.every((end) => steps.some(({ id }) => id === end)))
      links.set(JSON.stringify(ends), ends);
  };
  link(opener, PROPOSAL);
  for (const { participantId, latestActivityAt } of branches) {
    link(has(PROPOSAL) ? PROPOSAL : opener, participantId);
    if (latestActivityAt) link(participantId, DECISION);
  }
  if (!branches.some((each) => each.latestActivityAt)) link(opener, DECISION);

  const spokeAt = (opinion: Opinion): string => opinion.latestActivityAt ?? '';
  const last = branches
    .filter(spokeAt)
    .sort((a, b) => spokeAt(a).localeCompare(spokeAt(b)))
    .at(-1);
  const critical = last && opener ? [opener, PROPOSAL, stepOf(last.participantId), DECISION] : [];
  return { steps, links: [...links.values()], critical };
}

function participantStep({ participantId: id, status, vote, statement }: Opinion): Step {
  const recommends = statement?.messageType === 'Evaluation' && gistOf(statement);
  const word = status === 'failed' ? status : vote ? VOTE_WORDS[vote] : recommends || status;
  const tone = word === 'completed' ? 'plain' : toneOf(word);
  return {
    id,
    label: id,
    note: vote && status !== 'failed' ? `Voted ${word}` : inWords(word),
    tone,
  };
}
