// ARP's messages, which travel as compact JWS.
import { z } from 'zod';
import { isObject, type JsonObject } from '../run/json';
import { quote } from '../scenario/values';
import { ConveneError, messageOf } from '../util/errors';
import type { Identity } from './identity';
import { readJws, signJws, type Jws } from './signatures';

export const MEDIA_TYPE = 'application/didcomm-signed+json';
export const REQUEST_TYPE = 'https://didcomm.org/arp/1.0/request';
export const RESPONSE_TYPE = 'https://didcomm.org/arp/1.0/response';
export const MAX_ENVELOPE_BYTES = 1024 * 1024;

/** How far a message's `created_time` may be from our clock, either way. */
const MAX_SKEW_SECONDS = 300;

/** A refusal of the message itself, which the sender gets as a 400. */
export class EnvelopeError extends ConveneError {
  constructor(
    readonly arpCode: 'invalid_envelope' | 'unknown_peer' | 'invalid_signature',
    message: string,
    readonly isTransient = false,
  ) {
    super('VALIDATION_ERROR', message);
  }
}

const ID = 'must be one line of 1 to 256 characters';
const idSchema = z.string(ID).regex(/^[^\p{Cc}\p{Cs}]{1,256}$/u, ID);

const messageSchema = z.object({
  id: idSchema,
  type: z.string('must be text'),
  from: z.string('must be a DID'),
  to: z.array(z.string('must be a list of DIDs'), 'must be a list of DIDs'),
  created_time: z.number('must be a number of seconds since 1970'),
  thid: idSchema.nullish(),
  body: z.custom<JsonObject>(isObject, 'must be an object'),
});

export type Message = z.infer<typeof messageSchema>;

export function signMessage(
  { keyId, agentKey }: Pick<Identity, 'keyId' | 'agentKey'>,
  message: Message,
): string {
  return signJws({ typ: MEDIA_TYPE, kid: keyId }, message, agentKey);
}

/** `sender` is only a claim until the signature is verified. */
export function readEnvelope(compact: string): { jws: Jws; sender: string } {
  let jws: Jws;
  try {
    jws = readJws(compact);
  } catch (error) {
    throw invalid(messageOf(error));
  }
  const { kid } = jws.header;
  if (typeof kid !== 'string') throw invalid('The header needs a "kid".');
  return { jws, sender: kid.split('#')[0]! };
}

/** Checks the payload of an envelope that `sender` is known to have signed. */
export function readMessage(
  { header, payload }: Jws,
  { sender, recipient }: { sender: string; recipient: string },
): Message {
  // Keeps anything else that the same key signs from passing as a message.
  if (header.typ !== undefined && header.typ !== MEDIA_TYPE)
    throw invalid(`"typ" must be ${MEDIA_TYPE}, not ${quote(header.typ)}.`);
  const { data: message, error } = messageSchema.safeParse(payload);
  if (error) throw invalid(`"${String(error.issues[0]!.path[0])}" ${error.issues[0]!.message}.`);
  if (message.from !== sender)
    throw invalid(`"from" is ${quote(message.from)}, but ${sender} signed the message.`);
  if (!message.to.includes(recipient)) throw invalid(`"to" does not list ${recipient}.`);
  const age = Math.round(Date.now() / 1000 - message.created_time);
  if (Math.abs(age) > MAX_SKEW_SECONDS) {
    const offset = `${Math.abs(age)} s in the ${age > 0 ? 'past' : 'future'}`;
    throw invalid(`"created_time" is ${offset}, and the limit is ${MAX_SKEW_SECONDS} s.`);
  }
  return message;
}

export const isReply = ({ type }: Message): boolean => /\/(response|reply)$/.test(type);

const invalid = (message: string): EnvelopeError => new EnvelopeError('invalid_envelope', message);
