import type { Payload } from '@temporalio/common';
import { z } from 'zod';
import { mapValues } from '../../lib/scenario/values';
import { ConveneError } from '../../lib/util/errors';
import { defineRoutes, route } from '../http/route';

const payloadsSchema = z.object({
  payloads: z.array(
    z.object({
      metadata: z.record(z.string(), z.base64()).default({}),
      data: z.base64().default(''),
    }),
  ),
});

type JsonPayload = z.infer<typeof payloadsSchema>['payloads'][number];

const fromBase64 = (text: string): Uint8Array => Buffer.from(text, 'base64');
const toBase64 = (bytes?: Uint8Array | null): string => Buffer.from(bytes ?? []).toString('base64');

function fromJson({ metadata, data }: JsonPayload): Payload {
  return { metadata: mapValues(metadata, fromBase64), data: fromBase64(data) };
}

function toJson({ metadata, data }: Payload): JsonPayload {
  return { metadata: mapValues(metadata ?? {}, toBase64), data: toBase64(data) };
}

/** Temporal's codec server protocol, through which its UI and CLI show encrypted payloads. */
export const codecRoutes = defineRoutes(({ temporal }) => {
  return (['decode', 'encode'] as const).map((direction) =>
    route({
      method: 'post',
      path: `/codec/${direction}`,
      summary: `${direction === 'decode' ? 'Decrypt' : 'Encrypt'} Temporal payloads`,
      access: direction === 'decode' ? 'read' : 'write',
      status: 200,
      body: payloadsSchema,
      response: payloadsSchema,
      async handle({ body }) {
        const [codec] = temporal.dataConverter.payloadCodecs ?? [];
        if (!codec) throw new ConveneError('NOT_FOUND', 'CONVENE_PAYLOAD_KEYS is not set.');
        return { payloads: (await codec[direction](body.payloads.map(fromJson))).map(toJson) };
      },
    }),
  );
});
