// Compares the parts of an export with the hashes in its seal.
import { hashOf } from '../../guard/audit-entry';
import type { CaseHashes, Seal } from '../../records/seal';
import { hashCall, hashCase, withoutPrompts, type Case } from '../../session/seal/parts';
import { MAX_EVENT_LIMIT, type Bundle } from '../export-bundle';

const PART_NAMES: Record<keyof CaseHashes, string> = {
  header: "The run's ids, start time or origin",
  inputs: 'The inputs',
  definition: 'The pinned definition',
  answers: "The seats' answers",
  messages: "The session's messages and votes",
  ballots: "People's ballots, or who cast them",
  review: 'The review, or its reviewer',
  decision: 'The decision',
  otherEvents: "The run's other events",
  artifacts: 'The long messages or attachments in artifacts',
};

/** `exported.header` has its prompts unless `hidePrompts`. */
export function compareContents(
  bundle: Bundle,
  seal: Seal,
  exported: Case,
  hidePrompts: boolean,
): string[] {
  const { header, events } = exported;
  const hashes = hashCase({ ...exported, header: hidePrompts ? header : withoutPrompts(header) });
  const parts = Object.keys(PART_NAMES) as (keyof CaseHashes)[];
  const misplaced = events.findIndex(({ seq }, index) => seq !== index + 1);
  const isCutShort = events.length < bundle.run.lastEventSeq;
  return [
    ...(misplaced < 0 ? [] : [`Event ${misplaced + 1} is missing or out of place.`]),
    ...(isCutShort && bundle.run.lastEventSeq > MAX_EVENT_LIMIT
      ? ['Events were left out. Export a run this long with --format jsonl.']
      : []),
    ...parts
      .filter((part) => hashes[part] !== seal.hashes[part])
      .map((part) => `${PART_NAMES[part]}: changed since the run was sealed.`),
    ...compareCalls(bundle.modelCalls, seal, hidePrompts),
    ...(seal.receipt === null || seal.receipt === hashOf(bundle.receipt)
      ? []
      : ["The runtime's receipt: changed or removed since the run was sealed."]),
  ];
}

function compareCalls(calls: Bundle['modelCalls'], seal: Seal, hidePrompts: boolean): string[] {
  const unmatched = new Map(seal.modelCalls.map((hashes) => [hashes.id, hashes]));
  const problems = calls.flatMap((call) => {
    const sealed = unmatched.get(call.id);
    if (!sealed) return `Model call ${call.id}: added since the run was sealed.`;
    unmatched.delete(call.id);
    const hashes = hashCall(call);
    const names = { summary: 'model, time, usage or cost', request: 'request', reply: 'reply' };
    return (['summary', 'request', 'reply'] as const)
      .filter((part) => part === 'summary' || !hidePrompts || part in call)
      .filter((part) => hashes[part] !== sealed[part])
      .map((part) => `Model call ${call.id}: its ${names[part]} changed since the run was sealed.`);
  });
  const removed = [...unmatched.keys()];
  return [...problems, ...removed.map((id) => `Model call ${id}: removed from the export.`)];
}
