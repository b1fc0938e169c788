import { isModeName, MODE_PAYLOADS } from '../macp/modes';
import { encodePayload, payloadSchema, payloadTypeName } from '../macp/payloads';
import type { JsonObject } from '../run/json';
import type { KickoffMessage } from '../run/plan';
import { isConveneError } from '../util/errors';
import { didYouMean } from '../util/nearest-name';
import type { Kickoff } from './format';
import { errorIn, type Finding } from './problem';
import type { Draft } from './reading/shape';
import { valueAt, type Path } from './values';

const TYPE_BY_KIND = new Map([
  ['proposal', 'Proposal'],
  ['request', 'Signal'],
  ['broadcast', 'Signal'],
  ['context', 'Signal'],
]);

const PAYLOAD_PATHS = [
  ['payload'],
  ['payloadEnvelope', 'json'],
  ['payloadEnvelope', 'proto', 'value'],
];
const TYPE_NAME_PATH = ['payloadEnvelope', 'proto', 'typeName'];

export function messageTypeOf({ messageType, kind = '' }: Draft<Kickoff>): string | undefined {
  return messageType ?? TYPE_BY_KIND.get(kind);
}

/** Where the kickoff has its payload. Empty if it has none. */
export function payloadPathOf(kickoff: Draft<Kickoff>): Path {
  return PAYLOAD_PATHS.find((path) => valueAt(kickoff, path)) ?? [];
}

/** Converts a kickoff, in any of its payload forms, to a message, and checks that it encodes. */
export function parseKickoff(
  kickoff: Draft<Kickoff>,
  mode: string,
): { message?: KickoffMessage; findings: Finding[] } {
  const invalid = (path: Path, message: string) => ({ findings: [errorIn(path, message)] });
  const messageType = messageTypeOf(kickoff);
  if (!messageType) {
    return invalid(
      ['kind'],
      `a kickoff needs a messageType, or one of the kinds ${[...TYPE_BY_KIND.keys()].join(', ')}`,
    );
  }
  const allowed = isModeName(mode)
    ? [...Object.keys(MODE_PAYLOADS[mode]), 'Signal', 'Progress']
    : [messageType];
  if (!allowed.includes(messageType)) {
    const hint = didYouMean(messageType, allowed) || ` (allowed: ${allowed.join(', ')})`;
    return invalid(['messageType'], `a kickoff in ${mode} cannot be a "${messageType}"${hint}`);
  }

  const declaredTypeName = kickoff.payloadEnvelope?.proto?.typeName;
  // For message types that it knows, the runtime accepts only protobuf, whatever encoding the
  // scenario declares.
  const typeName = payloadTypeName(mode, messageType) ?? declaredTypeName;
  if (declaredTypeName && declaredTypeName !== typeName) {
    return invalid(
      TYPE_NAME_PATH,
      `a ${messageType} in ${mode} carries ${typeName}, not "${declaredTypeName}"`,
    );
  }

  const payloadPath = payloadPathOf(kickoff);
  let payload = (payloadPath.length > 0 ? valueAt(kickoff, payloadPath) : {}) as JsonObject;
  if (
    !kickoff.messageType &&
    !declaredTypeName &&
    messageType === 'Signal' &&
    !isSignalPayload(payload, mode)
  ) {
    payload = { signal_type: kickoff.kind, data: payload };
  }
  try {
    encodePayload(typeName, payload);
  } catch (error) {
    if (!isConveneError(error)) throw error;
    const field = error.metadata?.path as Path | undefined;
    return invalid(
      field ? [...payloadPath, ...field] : TYPE_NAME_PATH,
      error.message.replace(/\.$/, ''),
    );
  }
  const { from = '', to = [] } = kickoff;
  return {
    message: { from, to: to.filter((id) => id !== undefined), messageType, typeName, payload },
    findings: [],
  };
}

/**
 * Whether the payload has only MACP Signal fields. Any other JSON in a `request`, `broadcast` or
 * `context` kickoff is sent as the Signal's `data`.
 */
function isSignalPayload(payload: JsonObject, mode: string): boolean {
  const fields = payloadSchema(mode, 'Signal')?.fields.flatMap(({ name, jsonName }) => [
    name,
    jsonName,
  ]);
  const keys = Object.keys(payload);
  return keys.length > 0 && keys.every((key) => fields?.includes(key));
}
