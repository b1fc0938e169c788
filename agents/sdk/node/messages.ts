import { fromBinary, type DescMessage, type MessageShape } from '@bufbuild/protobuf';
import type { SequencedEnvelope } from '../../../lib/macp/follow-session';
import { parseJsonBytes } from '../../../lib/macp/json-bytes';
import { messageFromJson } from '../../../lib/macp/message-from-json';
import type { CORE_PAYLOADS, MODE_PAYLOADS, ModeName } from '../../../lib/macp/modes';
import { payloadSchema } from '../../../lib/macp/payloads';

export { parseJsonBytes as readJson };

type Schemas<Mode extends ModeName> = (typeof MODE_PAYLOADS)[Mode] &
  Pick<typeof CORE_PAYLOADS, 'SessionStart' | 'Commitment'>;

export type ModeMessageType<Mode extends ModeName> = keyof (typeof MODE_PAYLOADS)[Mode] & string;
export type MessageType<Mode extends ModeName> = keyof Schemas<Mode> & string;

type Payload<
  Mode extends ModeName,
  Type extends keyof Schemas<Mode>,
> = Schemas<Mode>[Type] extends DescMessage ? MessageShape<Schemas<Mode>[Type]> : never;

export interface MessageOf<Mode extends ModeName, Type extends MessageType<Mode>> {
  type: Type;
  id: string;
  /** The message's position in the session, starting at 1. */
  sequence: number;
  sender: string;
  payload: Payload<Mode, Type>;
}

/** Any message of a mode. Checking `type` narrows `payload`. */
export type Message<Mode extends ModeName = ModeName> = {
  [Type in MessageType<Mode>]: MessageOf<Mode, Type>;
}[MessageType<Mode>];

/** A payload to send. An object in a bytes field is encoded as JSON; decode it with `readJson`. */
export type PayloadInput<Mode extends ModeName, Type extends ModeMessageType<Mode>> = {
  [Key in Exclude<keyof Payload<Mode, Type>, `$${string}`>]?: FieldInput<Payload<Mode, Type>[Key]>;
};

type FieldInput<Value> = Value extends Uint8Array ? object : Value extends bigint ? number : Value;

/** Decodes an envelope. Returns undefined if its type or payload does not belong to the mode. */
export function decodeMessage<Mode extends ModeName>({
  sequence,
  envelope,
}: SequencedEnvelope): Message<Mode> | undefined {
  const { mode, messageType: type, messageId: id, sender } = envelope;
  const schema = payloadSchema(mode, type);
  const payload = schema && decodePayload(schema, envelope.payload);
  return payload && ({ type, id, sequence, sender, payload } as Message<Mode>);
}

function decodePayload(schema: DescMessage, bytes: Uint8Array): object | undefined {
  try {
    return fromBinary(schema, bytes);
  } catch {
    // Multi-round mode also accepts its payload as JSON.
  }
  try {
    return messageFromJson(schema, parseJsonBytes(bytes));
  } catch {
    return undefined;
  }
}
