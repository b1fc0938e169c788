// An export repeats its decision in several places. Each must match the receipt.
import { isDeepStrictEqual } from 'node:util';
import type { Receipt } from '../../records/receipt';
import { runIdOfSession } from '../../run/descriptor';
import { asObject, asTexts, type JsonObject } from '../../run/json';
import { fieldsInCommitment } from '../../run/panel/result';
import { truncatePayload } from '../../session/observed-message';
import { formatValue } from '../differences';
import { toEventPayload } from './authenticate';

/** Maps dotted paths in the export to the values that the receipt requires. */
type Expected = Record<string, unknown>;

/** Lists where the export's session differs from the receipt's. */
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
      ...withPrefix('run.metadata.executionRequest.session', { sessionId, modeName: mode }),
      ...withPrefix('session', {
        sessionId,
        runtimeSessionId: sessionId,
        modeName: mode,
        ...versions,
      }),
      ...withPrefix('projection.run', { runId, runtimeSessionId: sessionId, modeName: mode }),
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

/** Lists where the decision in the export's record, state or events differs from the receipt's. */
export function compareDecision(exported: JsonObject, receipt: Receipt): string[] {
  const fullPayload = toEventPayload(receipt.commitment);
  const payload = truncatePayload(fullPayload);
  const { action, commitmentId } = payload;
  const reasons = asTexts([payload.reason]);
  const outcomePositive = receipt.commitment.outcome_positive;
  const panel = panelResultIn(exported, receipt);
  const decision = { action, reasons, outcomePositive, proposalId: commitmentId, ...panel };
  // An export of 0.1.0 has no `run.decision`.
  const hasRecordDecision = panel !== undefined || asObject(exported.run)?.decision !== undefined;
  const envelope = { messageType: 'Commitment', sessionId: receipt.session_id };

  /**
   * Requires exactly one item of the list to match `predicate`, and compares it with `expected`.
   */
  function compareSingleItem(
    list: string,
    label: string,
    predicate: Predicate,
    expected: Expected,
  ): string[] {
    const [index, ...others] = indexesOf(exported[list], predicate);
    if (index === undefined)
      return [`${list} has no ${label}. Export the run with all its events.`];
    if (others.length > 0) return [`${list} has more than one ${label}.`];
    return differences(exported, withPrefix(`${list}.${index}`, expected));
  }
  const isCommitment = (data: unknown): boolean => asObject(data)?.messageType === 'Commitment';
  const hasRawEvents = indexesOf(exported.rawEvents, () => true).length > 0;

  return [
    ...differences(exported, {
      'run.status': 'completed',
      ...withPrefix('run.metadata', {
        finalAction: action,
        finalReasons: reasons,
        outcomePositive,
      }),
      ...(hasRecordDecision &&
        withPrefix('run.decision', { action, reasons, outcomePositive, ...panel })),
      'projection.run.status': 'completed',
      'projection.policy.outcomePositive': outcomePositive,
      ...withPrefix('projection.decision.current', {
        ...decision,
        finalized: true,
        supersedes: payload.supersedes,
      }),
    }),
    ...compareSingleItem(
      'canonicalEvents',
      'decision',
      ({ type }) => type === 'decision.finalized',
      {
        'subject.id': commitmentId,
        subjectId: commitmentId,
        ...withPrefix('data', { ...decision, ...envelope, commitmentId, decodedPayload: payload }),
      },
    ),
    ...compareSingleItem(
      'canonicalEvents',
      'Commitment',
      ({ type, data }) => type === 'message.received' && isCommitment(data),
      withPrefix('data', { ...envelope, payload }),
    ),
    ...(hasRawEvents
      ? compareSingleItem(
          'rawEvents',
          'Commitment',
          (event) => isCommitment(event.payload),
          withPrefix('payload', { ...envelope, payload }),
        )
      : []),
    // A Commitment that was too long for an event is stored in full as an artifact.
    ...(payload === fullPayload
      ? []
      : compareSingleItem('artifacts', 'whole Commitment', isWholeCommitment, {
          inline: fullPayload,
        })),
  ];
}

/** The outcome and the fields that a panel file's Commitment signs. Undefined for any other run. */
function panelResultIn(exported: JsonObject, { commitment }: Receipt): Expected | undefined {
  const fields = fieldsInCommitment(commitment.reason);
  const isSigned =
    commitment.authority_scope.startsWith('panels/') && Object.keys(fields).length > 0;
  const copies = [
    asObject(exported.run)?.decision,
    asObject(asObject(exported.projection)?.decision)?.current,
  ];
  if (!isSigned && copies.every((copy) => asObject(copy)?.fields === undefined)) return undefined;
  return { outcome: commitment.action, fields };
}

type Predicate = (item: JsonObject) => boolean;

const isWholeCommitment: Predicate = ({ label }) =>
  typeof label === 'string' && label.startsWith('Whole Commitment from ');

function indexesOf(list: unknown, predicate: Predicate): number[] {
  const items: unknown[] = Array.isArray(list) ? list : [];
  return items.flatMap((item, index) => (predicate(asObject(item) ?? {}) ? index : []));
}

function withPrefix(path: string, expected: Expected): Expected {
  const entries = Object.entries(expected);
  return Object.fromEntries(entries.map(([key, value]) => [`${path}.${key}`, value]));
}

function differences(exported: JsonObject, expected: Expected): string[] {
  return Object.entries(expected).flatMap(([path, expectedValue]) => {
    const actual = path
      .split('.')
      .reduce<unknown>((part, key) => (part as JsonObject | null | undefined)?.[key], exported);
    return isDeepStrictEqual(actual, expectedValue)
      ? []
      : `${path} is ${formatValue(actual)}, but by the receipt it is ${formatValue(expectedValue)}.`;
  });
}
