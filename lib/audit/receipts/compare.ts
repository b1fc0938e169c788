// An export is unsigned, and tells its decision in several places. Each must be the receipt's.
import { isDeepStrictEqual } from 'node:util';
import type { Receipt } from '../../records/receipt';
import { runIdOfSession } from '../../run/descriptor';
import { asObject, asTexts, type JsonObject } from '../../run/json';
import { fitPayload } from '../../session/observed-message';
import { asPayload } from './authenticate';

/** Dotted paths, and the values that the receipt calls for there. */
type Expected = Record<string, unknown>;

/** Where the export is about another session than the receipt. */
export function compareSession(exported: JsonObject, receipt: Receipt): string[] {
  const { session_id: sessionId, mode, commitment } = receipt;
  const runId = runIdOfSession(sessionId);
  const versions = {
    modeVersion: commitment.mode_version,
    configurationVersion: commitment.configuration_version,
  };
  // A Commitment need not name the policy.
  const policyVersion = commitment.policy_version;
  return [
    ...differences(exported, {
      'run.id': runId,
      'run.runtimeSessionId': sessionId,
      'run.metadata.modeName': mode,
      ...under('run.metadata.executionRequest.session', { sessionId, modeName: mode }),
      ...under('session', { sessionId, runtimeSessionId: sessionId, modeName: mode, ...versions }),
      ...under('projection.run', { runId, runtimeSessionId: sessionId, modeName: mode }),
      ...(policyVersion && {
        'session.policyVersion': policyVersion,
        'projection.policy.policyVersion': policyVersion,
      }),
    }),
    ...indexesOf(exported.canonicalEvents, () => true).flatMap((index) =>
      differences(exported, { [`canonicalEvents.${index}.runId`]: runId }),
    ),
  ];
}

/** Where the export's record, state or events tell another decision than the receipt. */
export function compareDecision(exported: JsonObject, receipt: Receipt): string[] {
  const whole = asPayload(receipt.commitment);
  const payload = fitPayload(whole);
  const { action, commitmentId } = payload;
  const reasons = asTexts([payload.reason]);
  const outcomePositive = receipt.commitment.outcome_positive;
  const decision = { action, reasons, outcomePositive, proposalId: commitmentId };
  const envelope = { messageType: 'Commitment', sessionId: receipt.session_id };

  /** Of the list's items that pass `test`, there must be exactly one. */
  function theOne(list: string, what: string, test: Test, expected: Expected): string[] {
    const [index, ...others] = indexesOf(exported[list], test);
    if (index === undefined) return [`${list} has no ${what}. Export the run with all its events.`];
    if (others.length > 0) return [`${list} has more than one ${what}.`];
    return differences(exported, under(`${list}.${index}`, expected));
  }
  const isCommitment = (data: unknown): boolean => asObject(data)?.messageType === 'Commitment';
  const hasRawEvents = indexesOf(exported.rawEvents, () => true).length > 0;

  return [
    ...differences(exported, {
      'run.status': 'completed',
      ...under('run.metadata', { finalAction: action, finalReasons: reasons, outcomePositive }),
      'projection.run.status': 'completed',
      'projection.policy.outcomePositive': outcomePositive,
      ...under('projection.decision.current', {
        ...decision,
        finalized: true,
        supersedes: payload.supersedes,
      }),
    }),
    ...theOne('canonicalEvents', 'decision', ({ type }) => type === 'decision.finalized', {
      'subject.id': commitmentId,
      subjectId: commitmentId,
      ...under('data', { ...decision, ...envelope, commitmentId, decodedPayload: payload }),
    }),
    ...theOne(
      'canonicalEvents',
      'Commitment',
      ({ type, data }) => type === 'message.received' && isCommitment(data),
      under('data', { ...envelope, payload }),
    ),
    ...(hasRawEvents
      ? theOne(
          'rawEvents',
          'Commitment',
          (event) => isCommitment(event.payload),
          under('payload', { ...envelope, payload }),
        )
      : []),
    // A Commitment that was too long for the events is kept whole as an artifact.
    ...(payload === whole
      ? []
      : theOne('artifacts', 'whole Commitment', isWholeCommitment, { inline: whole })),
  ];
}

type Test = (item: JsonObject) => boolean;

const isWholeCommitment: Test = ({ label }) =>
  typeof label === 'string' && label.startsWith('Whole Commitment from ');

function indexesOf(list: unknown, test: Test): number[] {
  const items: unknown[] = Array.isArray(list) ? list : [];
  return items.flatMap((item, index) => (test(asObject(item) ?? {}) ? index : []));
}

function under(path: string, expected: Expected): Expected {
  const entries = Object.entries(expected);
  return Object.fromEntries(entries.map(([key, value]) => [`${path}.${key}`, value]));
}

function differences(exported: JsonObject, expected: Expected): string[] {
  const show = (value: unknown): string => JSON.stringify(value)?.slice(0, 120) ?? 'missing';
  return Object.entries(expected).flatMap(([path, wanted]) => {
    const found = path
      .split('.')
      .reduce<unknown>((part, key) => (part as JsonObject | null | undefined)?.[key], exported);
    return isDeepStrictEqual(found, wanted)
      ? []
      : `${path} is ${show(found)}, but by the receipt it is ${show(wanted)}.`;
  });
}
