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

const PAYLOAD_PLACES = [
  ['payload'],
  ['payloadEnvelope', 'json'],
  ['payloadEnvelope', 'proto', 'value'],
];
const TYPE_NAME_PLACE = ['payloadEnvelope', 'proto', 'typeName'];

export function messageTypeOf({ messageType, kind = '' }: Draft<Kickoff>): string | undefined {
  return messageType ?? TYPE_BY_KIND.get(kind);
}

/** Turns a kickoff, however its payload is written, into a message that is known to encode. */
export function readKickoff(
  kickoff: Draft<Kickoff>,
  mode: string,
): { message?: KickoffMessage; findings: Finding[] } {
  const refuse = (path: Path, message: string) => ({ findings: [errorIn(path, message)] });
  const messageType = messageTypeOf(kickoff);
  if (!messageType) {
    return refuse(
      ['kind'],
      `a kickoff needs a messageType, or one of the kinds ${[...TYPE_BY_KIND.keys()].join(', ')}`,
    );
  }
  const allowed = isModeName(mode)
    ? [...Object.keys(MODE_PAYLOADS[mode]), 'Signal', 'Progress']
    : [messageType];
  if (!allowed.includes(messageType)) {
    const hint = didYouMean(messageType, allowed) || ` (allowed: ${allowed.join(', ')})`;
    return refuse(['messageType'], `a kickoff in ${mode} cannot be a "${messageType}"${hint}`);
  }

  const written = kickoff.payloadEnvelope?.proto?.typeName;
  // The runtime takes only protobuf for the types that it knows, whatever the author wrote.
  const typeName = payloadTypeName(mode, messageType) ?? written;
  if (written && written !== typeName) {
    return refuse(
      TYPE_NAME_PLACE,
      `a ${messageType} in ${mode} carries ${typeName}, not "${written}"`,
    );
  }

  const place = PAYLOAD_PLACES.find((path) => valueAt(kickoff, path)) ?? [];
  let payload = (place.length > 0 ? valueAt(kickoff, place) : {}) as JsonObject;
  if (!kickoff.messageType && !written && messageType === 'Signal' && !isSignal(payload, mode)) {
    payload = { signal_type: kickoff.kind, data: payload };
  }
  try {
    encodePayload(typeName, payload);
  } catch (error) {
    if (!isConveneError(error)) throw error;
    const field = error.metadata?.path as Path | undefined;
    return refuse(field ? [...place, ...field] : TYPE_NAME_PLACE, error.message.replace(/\.$/, ''));
  }
  const { from = '', to = [] } = kickoff;
  return {
    message: { from, to: to.filter((id) => id !== undefined), messageType, typeName, payload },
    findings: [],
  };
}

/** A `request`, `broadcast` or `context` may hold any JSON, which then travels as a Signal's data. */
function isSignal(payload: JsonObject, mode: string): boolean {
  const fields = payloadSchema(mode, 'Signal')?.fields.flatMap(({ name, jsonName }) => [
    name,
    jsonName,
  ]);
  const keys = Object.keys(payload);
  return keys.length > 0 && keys.every((key) => fields?.includes(key));
}
